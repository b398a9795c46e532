// Sessions for Fastify.

import type { FastifyPluginCallback, FastifyReply, FastifyRequest } from "fastify";
import { isPromise } from "../core/store.js";
import type { Awaitable } from "../driver.js";
import { proxiedAddress } from "../frameworks/address.js";
import { discardBody, isAnswer, WITHDRAWN_HEADERS } from "../frameworks/failure.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";
import { applyEdits, editedResponse, type HeaderEdit, NodeHeaders } from "../http.js";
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

/** Where a request's session stands: `failed` once its handler has, and `unsaved` once saving it has. */
const STAGE = Symbol("edgesession.stage");
type Staged = FastifyRequest & { [STAGE]?: "open" | "failed" | "unsaved" | null };

type Sent = (error: Error | null, payload?: unknown) => void;

function headersOf(reply: FastifyReply): NodeHeaders {
  return new NodeHeaders({
    headersSent: false,
    getHeader: (name) => reply.getHeader(name),
    // `header` adds to the cookies that are there.
    setHeader: (name, value) => (name === "set-cookie" ? reply.removeHeader(name) : reply).header(name, value),
    removeHeader: (name) => reply.removeHeader(name),
  });
}

function isResponse(payload: unknown): payload is Response {
  return typeof payload === "object" && Object.prototype.toString.call(payload) === "[object Response]";
}

/** Saves the session, and gives the payload to send. */
function save(request: FastifyRequest, reply: FastifyReply, payload: unknown): Awaitable<unknown> {
  const headers = headersOf(reply);
  // Fastify lays the headers of a `Response` over the reply's, after every hook.
  const sent = isResponse(payload)
    ? { get: (name: string) => payload.headers.get(name) ?? headers.get(name) }
    : headers;
  const apply = (edits: HeaderEdit[]): unknown => {
    applyEdits(headers, edits);
    if (!isResponse(payload)) return payload;
    const overriding = edits.filter(([method, name]) => method !== "append" && payload.headers.has(name));
    return editedResponse(payload, overriding);
  };
  const edits = finish(request.session, sent);
  return isPromise(edits) ? edits.then(apply) : apply(edits);
}

/** Leaves the error handler only the headers that are still true, and closes a stream that nobody will read. */
function withdraw(reply: FastifyReply, payload: unknown): void {
  for (const name of WITHDRAWN_HEADERS) reply.removeHeader(name);
  reply.code(500);
  discardBody(isResponse(payload) ? payload.body : payload);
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

  function onError(request: Staged, _reply: FastifyReply, error: Error, done: () => void): void {
    if (request[STAGE] === "open" && !isAnswer(error)) {
      request[STAGE] = "failed";
      manager.abort(request.session).then(done, done);
    } else {
      done();
    }
  }

  function onSend(request: Staged, reply: FastifyReply, payload: unknown, done: Sent): void {
    const stage = request[STAGE];
    const fail = (error: unknown): void => {
      request[STAGE] = "unsaved";
      if (stage === "open") {
        withdraw(reply, payload);
        done(error as Error);
      } else {
        // The reply is about the handler's own error, which this one must not hide.
        machineOf(request.session).report(error);
        done(null, payload);
      }
    };
    let saved: Awaitable<unknown>;
    try {
      saved = stage === "open" || stage === "failed" ? save(request, reply, payload) : payload;
    } catch (error) {
      fail(error);
      return;
    }
    if (isPromise(saved)) saved.then((next) => done(null, next), fail);
    else done(null, saved);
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
