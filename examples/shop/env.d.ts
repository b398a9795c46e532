declare namespace Cloudflare {
  interface Env {
    SESSIONS: DurableObjectNamespace;
    /** Encryption keys, with commas between. */
    SESSION_KEYS?: string;
  }
}
