// Sessions for h3, and so for Nitro and Nuxt.

import { SessionError } from "../error.js";
import { LazySession, type Visit } from "../frameworks/lazy.js";
import { intercepting, type Manager, managerOf } from "../frameworks/manager.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";
import { mayBeIntercepted } from "../http.js";
import type { Session } from "../session.js";
import { type H3Session, h3Session } from "./facade.js";
import { respondInFetch } from "./fetch.js";
import { type NodeEvent, NodeExchange } from "./node.js";

export type { H3Session };

/** An `H3Event` of either version. */
export interface H3Event {
  readonly context: object;
  readonly path: string;
}

export type SessionOptions = AdapterOptions<H3Event>;

export interface Adapter<Data extends object> {
  /** For h3 1, Nitro 2 and Nuxt 4: the default export of a file in `server/plugins`. */
  sessionPlugin(nitro: { h3App: object }): void;
  /** For h3 2 and Nitro 3. */
  sessionMiddleware(event: H3Event, next: () => unknown): Promise<unknown>;
  /** The event's session. The first call opens it. */
  getSession(event: H3Event): Promise<Session<Data>>;
  /** The same session, as h3's own `useSession` gives one. */
  useSession(event: H3Event): Promise<H3Session<Data>>;
}

interface Mount<Data extends object> {
  /** The Cookie header of the request that the session belongs to. */
  readonly cookie: unknown;
  open(): Promise<Session<Data>>;
}

const ADVICE = "await getSession(event) before the response begins";

const cookieOf = (event: H3Event): unknown => {
  const { req, node } = event as unknown as { req: Request } & NodeEvent;
  return typeof req.headers.get === "function" ? req.headers.get("cookie") : node.req.headers.cookie;
};

export function session<Data extends object>(sessions: Manager<Data>, options: SessionOptions = {}): Adapter<Data> {
  const manager = managerOf(sessions);
  checkOptions(options);
  /** Nitro copies an event's context, and hands it to the requests that the event makes to its own server. */
  const key = Symbol("edgesession.mount");
  const mountIn = (context: object | undefined): Mount<Data> | undefined => context && Reflect.get(context, key);
  const visitOf = (event: H3Event, source: Visit<Data>["source"]): Visit<Data> => ({
    manager,
    source,
    address: () => Reflect.get(event.context, "clientAddress") ?? Reflect.get(source, "ip"),
    touch: () => options.touch?.(event),
    advice: ADVICE,
  });

  async function getSession(event: H3Event): Promise<Session<Data>> {
    const mount = mountIn(event?.context);
    if (!mount) {
      throw new SessionError("config", "this event has no session: add sessionPlugin, or in h3 2 sessionMiddleware");
    }
    // Nitro takes the cookie away from a handler whose response it gives to everyone.
    if (mount.cookie !== cookieOf(event)) {
      throw new SessionError(
        "unsupported",
        "a cached handler serves every visitor: ask for the session in one that is not",
      );
    }
    return mount.open();
  }

  return {
    sessionPlugin(nitro) {
      const app = nitro?.h3App as { handler(event: H3Event & NodeEvent): Promise<unknown> } | undefined;
      if (!app) throw new SessionError("config", "sessionPlugin is for Nitro 2: with h3 2, use sessionMiddleware");
      const { handler } = app;
      // Nitro's hooks do not see a redirect, and cannot fail a request.
      app.handler = async (event) => {
        const cookie = cookieOf(event);
        const { req, res } = event.node;
        const parent = mountIn(req.__unenv__);
        // Nuxt drops the cookies of the requests that a page makes, so those work on the page's session.
        if (parent && parent.cookie === cookie) {
          Reflect.set(event.context, key, parent);
          return handler(event);
        }
        if (mayBeIntercepted(req) && (await manager().intercept(req, res))) return undefined;
        const exchange = new NodeExchange(event, visitOf(event, req));
        Reflect.set(event.context, key, { cookie, open: () => exchange.open() });
        return exchange.respond(() => handler(event));
      };
    },

    async sessionMiddleware(event, next) {
      if (typeof next !== "function") {
        throw new SessionError("config", "sessionMiddleware is for h3 2: with Nitro 2 or Nuxt 4, use sessionPlugin");
      }
      if (mountIn(event.context)) return next();
      const request: Request = Reflect.get(event, "req");
      const lazy = new LazySession(visitOf(event, request));
      Reflect.set(event.context, key, { cookie: cookieOf(event), open: () => lazy.open() });
      return intercepting(manager, request, () => respondInFetch(lazy, event as never, next));
    },

    getSession,
    useSession: async (event) => h3Session(await getSession(event)),
  };
}
