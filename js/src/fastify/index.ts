// Sessions for Fastify.

import type { FastifyPluginCallback, FastifyReply, FastifyRequest } from "fastify";
import { isPromise } from "../core/awaitable.js";
import type { Awaitable } from "../driver.js";
import { proxiedAddress } from "../frameworks/address.js";
import type { CarryOut, Host } from "../frameworks/host.js";
import { hosted, whenOver } from "../frameworks/logout.js";
import { checkSharesSession } from "../frameworks/mounts.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";
import { discardBody, WITHDRAWN_HEADERS } from "../frameworks/withdrawal.js";
import {
  applyEdits,
  editedResponse,
  type HeaderEdit,
  type HeaderReader,
  type HeaderTarget,
  joined,
  listed,
} from "../http.js";
import { type Session, stateOf } from "../session.js";
import { begin, contextOf, finish, type ManagerContext, type Sessions } from "../sessions.js";
import type { Reply } from "../wasm/secure.js";
import { hold, prepareForHold } from "./hold.js";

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

class Exchange implements Host {
  readonly request: FastifyRequest;
  readonly #reply: FastifyReply;
  /** `failed` once the handler has, and `unsaved` once no save is to be tried. */
  stage: "open" | "failed" | "saving" | "unsaved" = "open";
  owesLogout = false;

  constructor(request: FastifyRequest, reply: FastifyReply) {
    this.request = request;
    this.#reply = reply;
  }

  /** `onSend` does not run for a hijacked reply, nor for a handler that returns nothing after its client has left. */
  watchResponse(carryOut: CarryOut): void {
    const reply = this.#reply;
    if (reply.sent) {
      queueMicrotask(carryOut);
      return;
    }
    whenOver(reply.raw, carryOut);
    const { hijack } = reply;
    reply.hijack = () => {
      void carryOut();
      return hijack.call(reply);
    };
  }
}

const EXCHANGE = Symbol("edgesession.exchange");
type SessionRequest = FastifyRequest & { [EXCHANGE]?: Exchange | null };

/** The manager that covers a scope, and so the scopes inside it. */
const MANAGER = Symbol("edgesession.manager");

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

  keys(): string[] {
    return Object.keys(this.#reply.getHeaders());
  }

  getSetCookie(): string[] {
    return listed(this.#reply.getHeader("set-cookie"));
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
  if (!isResponse(payload)) return headers;
  return {
    get: (name) => payload.headers.get(name) ?? headers.get(name),
    keys: () => [...headers.keys(), ...payload.headers.keys()],
    getSetCookie: () => [...headers.getSetCookie(), ...payload.headers.getSetCookie()],
  };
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

function saveAndSend(exchange: Exchange, reply: FastifyReply, payload: unknown, done: Sent): void {
  const { stage, request } = exchange;
  exchange.owesLogout = false;
  let edits: Awaitable<readonly HeaderEdit[]>;
  try {
    edits = finish(request.session, finalHeaders(reply, payload));
  } catch (error) {
    edits = Promise.reject(error);
  }
  if (!isPromise(edits)) {
    done(null, edited(reply, payload, edits));
    return;
  }
  exchange.stage = "saving";
  const release = hold(reply);
  const succeed = (due: readonly HeaderEdit[]): void => {
    release();
    exchange.stage = stage;
    done(null, edited(reply, payload, due));
  };
  const fail = (error: unknown): void => {
    release();
    exchange.stage = "unsaved";
    if (stage === "failed") {
      // The reply is about another error, which this one must not hide.
      stateOf(request.session).report(error);
      done(null, payload);
    } else {
      withdraw(reply);
      discard(payload);
      done(error as Error);
    }
  };
  edits.then(succeed, fail);
}

function onSend(request: SessionRequest, reply: FastifyReply, payload: unknown, done: Sent): void {
  const exchange = request[EXCHANGE];
  if (!exchange || exchange.stage === "unsaved") done(null, payload);
  // A second reply, which was in an earlier hook when the first began to wait.
  else if (exchange.stage === "saving") discard(payload);
  else saveAndSend(exchange, reply, payload, done);
}

/** A plugin that puts the request's session in `request.session`, and saves it before the reply leaves. */
export function session<Data extends object>(
  sessions: Sessions<Data>,
  options: SessionOptions = {},
): FastifyPluginCallback {
  const context = contextOf(sessions);
  const manager = sessions as unknown as Sessions;
  checkOptions(options);

  function onRequest(request: SessionRequest, reply: FastifyReply, done: (error?: Error) => void): void {
    const proceed = (opened?: Session): void => {
      if (opened) {
        const exchange = new Exchange(request, reply);
        request.session = hosted(opened, exchange);
        request[EXCHANGE] = exchange;
        prepareForHold(reply);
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

  function intercept(request: FastifyRequest, reply: FastifyReply, done: (error?: Error) => void): void {
    const send = (answer: Reply | null | undefined): void => {
      if (answer) reply.code(answer[0]).headers(Object.fromEntries(answer[1])).send(answer[2]);
      else done();
    };
    const answer = request.routeOptions.config?.session === false ? null : context.guard?.reply(context, request.raw);
    if (isPromise(answer)) answer.then(send, done);
    else send(answer);
  }

  function onError(request: SessionRequest, reply: FastifyReply, error: Error, done: () => void): void {
    const exchange = request[EXCHANGE];
    if (exchange?.stage === "open" && !isAnswer(error, reply)) {
      exchange.stage = "failed";
      exchange.owesLogout = false;
      // The save queues behind this. Fastify throws at any `send` while an `onError` hook waits.
      void manager.abort(request.session);
    }
    done();
  }

  const plugin: FastifyPluginCallback = (fastify, _options, done) => {
    const earlier = (fastify as { [MANAGER]?: ManagerContext })[MANAGER];
    try {
      if (earlier) {
        checkSharesSession(earlier, context);
      } else {
        fastify.decorateRequest("session", null as never);
        fastify.decorateRequest(EXCHANGE, null);
        fastify.decorate(MANAGER, context);
        if (context.guard) fastify.addHook("onRequest", intercept);
        fastify.addHook("onRequest", onRequest);
        fastify.addHook("onError", onError);
        fastify.addHook("onSend", onSend);
      }
    } catch (error) {
      return done(error as Error);
    }
    done();
  };
  // What fastify-plugin sets: the hooks belong to the scope that registers this one.
  return Object.assign(plugin, {
    [Symbol.for("skip-override")]: true,
    [Symbol.for("fastify.display-name")]: "edgesession",
    [Symbol.for("plugin-meta")]: { name: "edgesession" },
  });
}
