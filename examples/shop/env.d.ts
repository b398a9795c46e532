declare namespace Cloudflare {
  interface Env {
    SESSIONS: DurableObjectNamespace;
  }
}
