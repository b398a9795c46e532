// Sessions for React Router: as middleware, or in place of its own session storage.

import { SessionError } from "../error.js";
import { LazySession } from "../frameworks/lazy.js";
import { intercepting, type Manager, managerOf } from "../frameworks/manager.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";
import type { Session } from "../session.js";
import { contextOf, type Sessions } from "../sessions.js";

export { type CommitOptions, type RouterSession, type SessionStorage, sessionStorage } from "./storage.js";

/** The parts of a middleware's first argument that are used. */
export interface MiddlewareArguments {
  readonly request: Request;
  readonly context: object;
}

export type SessionOptions = AdapterOptions<Request>;

export interface Adapter<Data extends object> {
  /** Saves the session before the response leaves. It belongs in the root route's `middleware`. */
  sessionMiddleware(args: MiddlewareArguments, next: () => Promise<Response>): Promise<Response>;
  /** The session of the request with this `context`. The first call opens it. */
  getSession(context: object): Promise<Session<Data>>;
}

/** React Router runs no middleware for a POST that matches no route, so a device would get a 404 and stay unbound. */
function routable<Data extends object>(sessions: Sessions<Data>): Sessions<Data> {
  const { options } = contextOf(sessions).settings;
  if (!options.deviceBound || options["deviceBound.path"]) return sessions;
  throw new SessionError("config", '"deviceBound.path": React Router needs that of one of your routes, such as "/"');
}

export function session<Data extends object>(sessions: Manager<Data>, options: SessionOptions = {}): Adapter<Data> {
  const manager = managerOf(typeof sessions === "function" ? () => routable(sessions()) : routable(sessions));
  checkOptions(options);
  const mounts = new WeakMap<object, LazySession<Data>>();

  return {
    sessionMiddleware({ request, context }, next) {
      const earlier = mounts.get(context);
      if (earlier?.visit.source === request && !earlier.isOver) return next();
      const lazy = new LazySession({
        manager,
        source: request,
        touch: () => options.touch?.(request),
        advice: "await getSession(context) in the loader itself, and not in a promise that it streams",
      });
      mounts.set(context, lazy);
      return intercepting(manager, request, () => lazy.respond(next));
    },

    async getSession(context) {
      const lazy = mounts.get(context);
      if (lazy) return lazy.open();
      const advice =
        "export const middleware = [sessionMiddleware] from the root route, and pass getSession the context";
      throw new SessionError("config", `this request has no session: ${advice}`);
    },
  };
}
