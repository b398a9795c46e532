// Sessions for Hono, on Workers and on Node.

import type { Context, Env, MiddlewareHandler } from "hono";
import { isPromise } from "../core/awaitable.js";
import { hosted } from "../frameworks/logout.js";
import { sharesSession } from "../frameworks/mounts.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";
import { editedResponse, type NodeRequest } from "../http.js";
import { type Session, type SessionData, stateOf } from "../session.js";
import { begin, contextOf, finish, Sessions } from "../sessions.js";
import { HonoHost } from "./host.js";
import { keepDelivery, replaceResponse, withdrawResponse } from "./response.js";

/** What the middleware adds to the context: use it in the `Variables` of your application's type. */
export type SessionVariables<Data extends object = SessionData> = {
  session: Session<Data>;
  sessions: Sessions<Data>;
};

export type SessionOptions = AdapterOptions<Context>;

/** The client's address under @hono/node-server, which passes Node's request as a binding. */
function nodeAddress(env: unknown): string | undefined {
  const bindings = env as { incoming?: NodeRequest; server?: { incoming?: NodeRequest } } | undefined;
  const address = (bindings?.incoming ?? bindings?.server?.incoming)?.socket?.remoteAddress;
  // On Workers a service binding of the same name has every property.
  return typeof address === "string" ? address : undefined;
}

/** Whether an error is a way to answer, as an `HTTPException` with 401 is, and so counts as a returned response. */
function isAnswer(error: Error, response: Response): boolean {
  return "status" in error && error.status === response.status && response.status < 500;
}

/** The managers of each function, by their bindings, wherever that function is mounted. */
const built = new WeakMap<object, WeakMap<object, unknown>>();

/** Builds the manager on first use. On Workers the bindings stay the same object for as long as they are valid. */
function lazily<Bindings, Manager>(build: (env: Bindings) => Manager): (env: Bindings) => Manager {
  const managers = (built.get(build) ?? new WeakMap()) as WeakMap<object, Manager>;
  built.set(build, managers);
  return (env) => {
    const isPerRequest = typeof env !== "object" || env === null || "incoming" in env || "server" in env;
    const key = isPerRequest ? build : env;
    const manager = managers.get(key) ?? build(env);
    managers.set(key, manager);
    return manager;
  };
}

/** The sessions of a request that has met the middleware more than once. */
const mounts = new WeakMap<Context, Map<object, unknown>>();

/** Puts the session that an earlier mount opened for this manager's cookie in the context, if there is one. */
function resumeSession(c: Context, manager: object): boolean {
  const earlier: unknown = c.get("sessions");
  if (!(earlier instanceof Sessions)) return false;
  if (earlier === manager) return true;
  const opened = (mounts.get(c) ?? new Map<object, unknown>()).set(earlier, c.get("session"));
  mounts.set(c, opened);
  const shared = [...opened.keys()].find((other) => sharesSession(contextOf(other), contextOf(manager)));
  if (!shared) return false;
  c.set("session", opened.get(shared));
  c.set("sessions", shared);
  return true;
}

/**
 * Middleware that puts the request's session in `c.get("session")`, and saves it before the response leaves.
 * In place of the manager it takes a function that builds one from `c.env`.
 */
export function session<Data extends object = SessionData, Bindings = Env["Bindings"]>(
  sessions: Sessions<Data> | ((env: Bindings) => Sessions<Data>),
  options: SessionOptions = {},
): MiddlewareHandler<{ Variables: SessionVariables<Data> }> {
  if (typeof sessions !== "function") contextOf(sessions);
  checkOptions(options);
  const managerFor = typeof sessions === "function" ? lazily(sessions) : () => sessions;

  return async function session(c, next) {
    const manager = managerFor(c.env as Bindings);
    const context = contextOf(manager);
    const answer = context.guard && (await context.guard.answer(context, c.req.raw));
    if (answer) return answer;
    if (resumeSession(c, manager)) return next();
    const opened = begin<Data>(context, "open", c.req.raw, {
      remoteAddr: context.hasOwnAddress ? undefined : nodeAddress(c.env),
      touch: options.touch?.(c),
    });
    const host = new HonoHost(c);
    const current = hosted(isPromise(opened) ? await opened : opened, host);
    c.set("session", current);
    c.set("sessions", manager);
    let thrown: [error: unknown] | undefined;
    try {
      await next();
    } catch (error) {
      thrown = [error];
    }
    host.owesLogout = false;
    // With no response, Hono is about to fail the request.
    if (thrown || !c.finalized) {
      await manager.abort(current);
      host.end();
      if (thrown) throw thrown[0];
      return;
    }
    const hasFailed = c.error !== undefined && !isAnswer(c.error, c.res);
    if (hasFailed) await manager.abort(current);
    try {
      const finished = finish(current, c.res.headers);
      const edits = isPromise(finished) ? await finished : finished;
      const response = editedResponse(c.res, edits);
      if (response !== c.res) replaceResponse(c, response);
      keepDelivery(c, current, edits);
    } catch (error) {
      if (hasFailed) return stateOf(current).report(error);
      withdrawResponse(c);
      throw error;
    } finally {
      host.end();
    }
  };
}
