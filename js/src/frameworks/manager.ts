// The manager that an adapter is given: itself, or a function that builds it at first use.

import { mayBeIntercepted } from "../http.js";
import type { SessionData } from "../session.js";
import { contextOf, type Sessions } from "../sessions.js";

/**
 * A function is called once: when a request first asks for its session, or is one that `csrf` may refuse. A build makes
 * neither kind, and has no secrets or bindings yet.
 */
export type Manager<Data extends object = SessionData> = Sessions<Data> | (() => Sessions<Data>);

export function managerOf<Data extends object>(given: Manager<Data>): () => Sessions<Data> {
  if (typeof given !== "function") contextOf(given);
  let built: Sessions<Data> | undefined;
  return () => {
    built ??= typeof given === "function" ? given() : given;
    return built;
  };
}

/** The manager's own response to a request, or else that of `next`. */
export function intercepting<Data extends object, Result>(
  manager: () => Sessions<Data>,
  request: Request,
  next: () => Promise<Result>,
): Promise<Response | Result> {
  if (!mayBeIntercepted(request)) return next();
  return manager()
    .intercept(request)
    .then<Response | Result>((answer) => answer ?? next());
}
