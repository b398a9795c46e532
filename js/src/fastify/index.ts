// Sessions for Fastify.

import type { FastifyPluginCallback, FastifyReply, FastifyRequest } from "fastify";
import { isPromise } from "../core/store.js";
import type { Awaitable } from "../driver.js";
import { proxiedAddress } from "../frameworks/address.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";
import { discardBody, WITHDRAWN_HEADERS } from "../frameworks/withdrawal.js";
import { applyEdits, editedResponse, type HeaderEdit, type HeaderReader, type HeaderTarget, joined } from "../http.js";
import { machineOf, type Session } from "../session.js";
import { begin, contextOf, finish, type Sessions } from "../sessions.js";

/** The session's values. Add yours inside `declare module "edgesession/fastify"`; until then any name is allowed. */
// biome-ignore lint/suspicious/noEmptyInterface: applications augment it
export interface SessionData {}

export type SessionOptions = AdapterOptions<FastifyRequest>;

declare module "fastify" {
  interface FastifyRequest {
    session: Session<keyof SessionData extends never ? Record<string, unknown> : SessionData>;
  }
  interface FastifyContextConfig {
    /** With false, the route has no session and costs no store call. */
    session?: boolean;
  }
}

/** Where a request's session stands: `failed` once its handler has, and `unsaved` once no save is to be tried. */
const STAGE = Symbol("edgesession.stage");
type Staged = FastifyRequest & { [STAGE]?: "open" | "failed" | "saving" | "unsaved" | null };

type Sent = (error: Error | null, payload?: unknown) => void;

/** A reply's headers. */
class ReplyHeaders implements HeaderTarget {
  readonly #reply: FastifyReply;

  constructor(reply: FastifyReply) {
    this.#reply = reply;
  }

  get(name: string): string | null {
    return joined(this.#reply.getHeader(name));
  }

  set(name: string, value: string): void {
    this.#reply.header(name, value);
  }

  /** Only cookies are appended, and `header` adds to those that the reply has, but not to the raw response's. */
  append(name: string, value: string): void {
    const reply = this.#reply;
    const fields = reply.raw.hasHeader(name) ? [reply.getHeader(name) ?? [], value].flat() : undefined;
    if (fields) reply.removeHeader(name);
    reply.header(name, fields ?? value);
  }

  delete(name: string): void {
    this.#reply.removeHeader(name);
  }
}

/** Whether an error is a way to answer, as one with the status 401 is, and so counts as a sent reply. */
function isAnswer(error: unknown, reply: FastifyReply): boolean {
  const { statusCode, status } = (error ?? {}) as { statusCode?: number; status?: number };
  const chosen = [statusCode, status, reply.statusCode].find((code) => Number(code) >= 400);
  return Number(chosen) < 500;
}

function isResponse(payload: unknown): payload is Response {
  return typeof payload === "object" && Object.prototype.toString.call(payload) === "[object Response]";
}

/** The headers that the reply will have: Fastify lays those of a `Response` over its own, after every hook. */
function finalHeaders(reply: FastifyReply, payload: unknown): HeaderReader {
  const headers = new ReplyHeaders(reply);
  return isResponse(payload) ? { get: (name) => payload.headers.get(name) ?? headers.get(name) } : headers;
}

/** Edits the reply's headers, and gives the payload to send. */
function edited(reply: FastifyReply, payload: unknown, edits: readonly HeaderEdit[]): unknown {
  applyEdits(new ReplyHeaders(reply), edits);
  if (!isResponse(payload)) return payload;
  const overridden = edits.filter(([method, name]) => method !== "append" && payload.headers.has(name));
  return editedResponse(payload, overridden);
}

function discard(payload: unknown): void {
  discardBody(isResponse(payload) ? payload.body : payload);
}

/** Leaves the error handler only the headers that are still true. */
function withdraw(reply: FastifyReply): void {
  for (const name of WITHDRAWN_HEADERS) reply.removeHeader(name);
  reply.code(500);
}

function saveAndSend(request: Staged, reply: FastifyReply, payload: unknown, done: Sent): void {
  const stage = request[STAGE];
  request[STAGE] = "saving";
  const succeed = (edits: readonly HeaderEdit[]): void => {
    if (request[STAGE] === "saving") {
      request[STAGE] = stage;
      done(null, edited(reply, payload, edits));
    } else {
      discard(payload);
    }
  };
  const fail = (error: unknown): void => {
    const isReplaced = request[STAGE] !== "saving";
    request[STAGE] = "unsaved";
    if (isReplaced || stage === "failed") {
      // The reply is about another error, which this one must not hide.
      machineOf(request.session).report(error);
      if (isReplaced) discard(payload);
      else done(null, payload);
    } else {
      withdraw(reply);
      discard(payload);
      done(error as Error);
    }
  };
  let edits: Awaitable<readonly HeaderEdit[]>;
  try {
    edits = finish(request.session, finalHeaders(reply, payload));
  } catch (error) {
    edits = Promise.reject(error);
  }
  if (isPromise(edits)) edits.then(succeed, fail);
  else succeed(edits);
}

function onSend(request: Staged, reply: FastifyReply, payload: unknown, done: Sent): void {
  const stage = request[STAGE];
  if (stage === "open" || stage === "failed") saveAndSend(request, reply, payload, done);
  // An async handler that sends and does not return the reply makes Fastify send again, while the first one waits.
  else if (stage === "saving") discard(payload);
  else done(null, payload);
}

/** A plugin that puts the request's session in `request.session`, and saves it before the reply leaves. */
export function session<Data extends object>(
  sessions: Sessions<Data>,
  options: SessionOptions = {},
): FastifyPluginCallback {
  const context = contextOf(sessions);
  const manager = sessions as unknown as Sessions;
  checkOptions(options);

  function onRequest(request: Staged, _reply: FastifyReply, done: (error?: Error) => void): void {
    const proceed = (opened?: Session): void => {
      if (opened) {
        request.session = opened;
        request[STAGE] = "open";
      }
      done();
    };
    const opened =
      request.routeOptions.config?.session === false
        ? undefined
        : begin<Record<string, unknown>>(context, "open", request.raw, {
            remoteAddr: proxiedAddress(context, request),
            touch: options.touch?.(request),
          });
    if (isPromise(opened)) opened.then(proceed, done);
    else proceed(opened);
  }

  function onError(request: Staged, reply: FastifyReply, error: Error, done: () => void): void {
    if (request[STAGE] === "saving") {
      // A timeout, or a throw after `send`: the error's reply takes the place of the one that waits.
      request[STAGE] = "unsaved";
      withdraw(reply);
    } else if (request[STAGE] === "open" && !isAnswer(error, reply)) {
      request[STAGE] = "failed";
      // The save queues behind this. Fastify throws at any `send` while an `onError` hook waits.
      void manager.abort(request.session);
    }
    done();
  }

  const plugin: FastifyPluginCallback = (fastify, _options, done) => {
    try {
      fastify.decorateRequest("session", null as never);
      fastify.decorateRequest(STAGE, null);
    } catch (error) {
      return done(error as Error);
    }
    fastify.addHook("onRequest", onRequest);
    fastify.addHook("onError", onError);
    fastify.addHook("onSend", onSend);
    done();
  };
  // What fastify-plugin sets: the hooks belong to the scope that registers this one.
  return Object.assign(plugin, {
    [Symbol.for("skip-override")]: true,
    [Symbol.for("fastify.display-name")]: "edgesession",
    [Symbol.for("plugin-meta")]: { name: "edgesession" },
  });
}
