// Sessions for Hono, on Workers and on Node.

import type { Context, Env, MiddlewareHandler } from "hono";
import { isPromise } from "../core/store.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";
import { discardBody, WITHDRAWN_HEADERS } from "../frameworks/withdrawal.js";
import { editedResponse, type NodeRequest } from "../http.js";
import { machineOf, type Session, type SessionData } from "../session.js";
import { begin, contextOf, finish, type Sessions } from "../sessions.js";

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

function replaceResponse(c: Context, response: Response): void {
  // Otherwise Hono copies the former response's headers over the new one's.
  c.res = undefined;
  c.res = response;
}

/** Leaves the error handler only the headers that are still true. */
function withdrawResponse(c: Context): void {
  discardBody(c.res.body);
  replaceResponse(c, new Response(null, { status: 500, headers: c.res.headers }));
  for (const name of WITHDRAWN_HEADERS) c.header(name, undefined);
  c.status(500);
}

/** Builds the manager on first use. On Workers the bindings stay the same object for as long as they are valid. */
function lazily<Bindings, Manager>(build: (env: Bindings) => Manager): (env: Bindings) => Manager {
  const managers = new WeakMap<object, Manager>();
  return (env) => {
    const isPerRequest = typeof env !== "object" || env === null || "incoming" in env || "server" in env;
    const key = isPerRequest ? build : env;
    const manager = managers.get(key) ?? build(env);
    managers.set(key, manager);
    return manager;
  };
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
    if (c.get("sessions") === manager) return next();
    const opened = begin<Data>(context, "open", c.req.raw, {
      remoteAddr: context.hasOwnAddress ? undefined : nodeAddress(c.env),
      touch: options.touch?.(c),
    });
    const current = isPromise(opened) ? await opened : opened;
    c.set("session", current);
    c.set("sessions", manager);
    try {
      await next();
    } catch (error) {
      await manager.abort(current);
      throw error;
    }
    // With no response, Hono is about to fail the request.
    if (!c.finalized) return manager.abort(current);
    const hasFailed = c.error !== undefined && !isAnswer(c.error, c.res);
    if (hasFailed) await manager.abort(current);
    try {
      const edits = finish(current, c.res.headers);
      const response = editedResponse(c.res, isPromise(edits) ? await edits : edits);
      if (response !== c.res) replaceResponse(c, response);
    } catch (error) {
      if (hasFailed) return machineOf(current).report(error);
      withdrawResponse(c);
      throw error;
    }
  };
}
