// The manager: where sessions come from, and where they meet responses.

import { explainCap } from "./cap.js";
import { andThen, isPromise } from "./core/awaitable.js";
import { checkedText } from "./core/encode.js";
import { type Context, runJob } from "./core/host.js";
import type { Instance } from "./core/instance.js";
import { NEEDS_PRIVACY, NEEDS_VARY, SessionState } from "./core/state.js";
import type { Awaitable } from "./driver.js";
import { SessionError } from "./error.js";
import { type FindOptions, type FindResult, find } from "./find.js";
import {
  applyEdits,
  type CookieStore,
  editedResponse,
  type HeaderEdit,
  type HeaderReader,
  NodeHeaders,
  type NodeRequest,
  type NodeResponse,
  RequestView,
  responseHead,
  type WholeNodeResponse,
} from "./http.js";
import type { CookieOptions } from "./options.js";
import type { Guard } from "./secure/guard.js";
import { Session, type SessionData, stateOf } from "./session.js";
import type { Job, Needs } from "./wasm/core.js";

/** A request, its headers or its cookies, or an id that the application trusts. Unlike one in a request, that id needs no signature. */
export type Source = Request | NodeRequest | Headers | CookieStore | string | null | undefined;

export interface OpenOptions {
  /** The client's address, in place of the one that the platform reports. */
  remoteAddr?: string | undefined;
  /** With false, this request does not keep the session alive: for polling. */
  touch?: boolean | undefined;
  /** With false, the `csrf` option lets this request through: for a route that `csrf.exempt` cannot name. */
  csrf?: boolean | undefined;
}

/** One of a user's sessions. */
export interface Device {
  /** Names the session for `revoke`, and is no credential. */
  handle: string;
  ctime: number;
  atime: number;
  remoteAddr: string | undefined;
  /** What `session.label` has set, if anything. */
  label?: string;
}

/** @internal */
export interface ManagerContext extends Context {
  /** The path and domain of the cookie, as they were given. */
  readonly scope: Pick<CookieOptions, "path" | "domain">;
  /** Whether `addressOf` is the application's own, which a framework's idea of the address then yields to. */
  readonly hasOwnAddress: boolean;
  /** Only with `csrf`, `deviceBound` or `onTheft`. */
  readonly guard: Guard | undefined;
  readonly addressOf: (request: Request | NodeRequest) => string | null | undefined;
}

/** @internal The context behind a manager, for the framework adapters and the command. */
export let contextOf: (sessions: object) => ManagerContext;

/** @internal What a function for the cookie's path or domain makes of a request. */
export function scopeOf(
  context: ManagerContext,
  name: "path" | "domain",
  request?: Request | NodeRequest,
): string | undefined {
  const find = context.scope[name];
  const found = typeof find === "function" && request ? (find(request) ?? undefined) : undefined;
  if (found === undefined || typeof found === "string") return found;
  throw new SessionError("config", `"cookie.${name}": its function must return a string or undefined`);
}

/** @internal `open` or `load`, without waiting a turn where the store answers at once. */
export function begin<Data extends object>(
  context: ManagerContext,
  how: "open" | "load",
  source: Source,
  options?: OpenOptions,
): Awaitable<Session<Data>> {
  const request =
    typeof source === "string" || source === undefined || source === null ? undefined : new RequestView(source);
  const presented = request ? request.header("cookie") : (source as string | undefined);
  const address = options?.remoteAddr ?? (request && context.addressOf(request.source));
  if (address && typeof address !== "string") throw new SessionError("invalid", "remoteAddr must be a string");
  const path = scopeOf(context, "path", request?.source);
  const domain = scopeOf(context, "domain", request?.source);
  const touch = options?.touch !== false;
  const state = new SessionState(context, request);
  const load = (instance: Instance): Job =>
    instance
      .manager(context.settings)
      .load(state, how === "open", presented, address || undefined, touch, path, domain);
  const found = context.guard ? context.guard.find(state, load, options) : state.find(load);
  return isPromise(found) ? found.then(() => new Session<Data>(state)) : new Session<Data>(state);
}

/** @internal The edits that a response with these headers needs, once its session is committed. */
export function commitEdits(state: SessionState, headers: HeaderReader, needs?: Needs): readonly HeaderEdit[] {
  const isPlain = needs === NEEDS_VARY || (needs === NEEDS_PRIVACY && headers.get("cache-control") === null);
  if (isPlain && headers.get("vary") === null) return state.context.plainEdits[needs];
  return state.useNow((core, now) => core.commitHeaders(state, now, responseHead(headers)));
}

/** @internal Saves a session, and gives the edits that a response with these headers then needs. */
export function finish(session: object, headers: HeaderReader): Awaitable<readonly HeaderEdit[]> {
  const state = stateOf(session);
  return andThen(state.commit(), (needs) => commitEdits(state, headers, needs));
}

/** @internal */
export function isResponse(value: unknown): value is Response {
  const response = value as Partial<Response> | null | undefined;
  return typeof response?.headers?.append === "function" && typeof response.arrayBuffer === "function";
}

function respond(session: object, response: Response): Awaitable<Response> {
  return andThen(finish(session, response.headers), (edits) => editedResponse(response, edits));
}

/** Opens, finds and revokes the sessions of one store. Build it once, with `createSessions`. */
export class Sessions<Data extends object = SessionData> {
  readonly #context: ManagerContext;

  static {
    contextOf = (sessions) => {
      if (typeof sessions === "object" && sessions !== null && #context in sessions) return sessions.#context;
      throw new SessionError("config", "a manager from createSessions() is needed");
    };
  }

  /** @internal */
  constructor(context: ManagerContext) {
    this.#context = context;
  }

  /** The source's session, or a new one: the manual's `new`. */
  async open(source?: Source, options?: OpenOptions): Promise<Session<Data>> {
    return begin(this.#context, "open", source, options);
  }

  /** The source's session. Never creates one, so the result may be empty or expired. */
  async load(source?: Source, options?: OpenOptions): Promise<Session<Data>> {
    return begin(this.#context, "load", source, options);
  }

  /**
   * Saves the session, and returns the response with its cookie and cache headers. Unlike `flush`, it does not store a
   * new session that nobody changed, and a session that has ended meanwhile is only reported to `onError`.
   */
  commit(session: Session<Data>, response: Response): Promise<Response>;
  commit<Outgoing extends NodeResponse>(session: Session<Data>, response: Outgoing): Promise<Outgoing>;
  async commit(session: Session<Data>, response: Response | NodeResponse): Promise<Response | NodeResponse> {
    if (isResponse(response)) return respond(session, response);
    if (typeof response?.setHeader !== "function") {
      throw new SessionError("invalid", "commit needs a Response or a Node response");
    }
    if (response.headersSent) {
      throw new SessionError("committed", "the response's headers have left: commit before writing, or use flush()");
    }
    const headers = new NodeHeaders(response);
    applyEdits(headers, await finish(session, headers));
    return response;
  }

  /** For a request that has failed: drops the session's changes, but carries out a `delete`. */
  async abort(session: Session<Data>): Promise<void> {
    const state = stateOf(session);
    try {
      await state.abort();
    } catch (error) {
      state.report(error);
    }
  }

  /**
   * Answers a request that is not the application's: one that `csrf` refuses, or a device's registration or refresh.
   * Any other gives undefined, with no store call. `handle` and the adapters call it themselves.
   */
  intercept(request: Request): Promise<Response | undefined>;
  intercept<Outgoing extends WholeNodeResponse>(
    request: NodeRequest,
    response: Outgoing,
  ): Promise<Outgoing | undefined>;
  async intercept(request: Request | NodeRequest, response?: WholeNodeResponse): Promise<object | undefined> {
    return this.#context.guard?.intercept(this.#context, request, response);
  }

  /** `intercept`, `open`, the handler, and `commit`; or `abort` if the handler throws. A thrown `Response` counts as returned. */
  async handle(
    request: Request,
    handler: (session: Session<Data>) => Awaitable<Response>,
    options?: OpenOptions,
  ): Promise<Response> {
    const context = this.#context;
    const answer = context.guard && (await context.guard.answer(context, request, options));
    if (answer) return answer;
    const opened = begin<Data>(context, "open", request, options);
    const session = isPromise(opened) ? await opened : opened;
    let response: Response;
    try {
      const handled = handler(session);
      response = isPromise(handled) ? await handled : handled;
      if (!isResponse(response)) throw new SessionError("invalid", "the handler must return a Response");
    } catch (thrown) {
      if (!isResponse(thrown)) {
        await this.abort(session);
        throw thrown;
      }
      response = thrown;
    }
    return respond(session, response);
  }

  /**
   * Gives each live session to the callback and then flushes it, and removes the expired ones. It moves no access time
   * and checks no address.
   */
  async find(callback: (session: Session<Data>) => unknown, options?: FindOptions): Promise<FindResult> {
    return find(this.#context, callback, options ?? {});
  }

  /** A user's live sessions, in no order. If a platform's cap on store calls stops it, the error is `limit`. */
  async ofUser(user: string): Promise<Device[]> {
    checkedText(user);
    const devices = await runJob(this.#context, (manager, host) => manager.ofUser(host, user)).catch((error) => {
      throw explainCap(error, "page through them with find(callback, { user })");
    });
    return devices.map(([handle, ctime, atime, address, label]) => ({
      handle,
      ctime,
      atime,
      remoteAddr: address ?? undefined,
      ...(label && { label }),
    }));
  }

  /**
   * Ends a user's sessions, but for the one whose handle is `except`. Returns how many it ended. A `limit` error says
   * that a platform's cap on store calls stopped it, and another request must go on.
   */
  async revokeUser(user: string, options?: { except?: string | undefined }): Promise<number> {
    if (typeof (options ?? {}) !== "object") throw new SessionError("invalid", "revokeUser takes { except: handle }");
    checkedText(user);
    const except = checkedText(options?.except ?? "");
    return runJob(this.#context, (manager, host) => manager.revokeUser(host, user, except)).catch((error) => {
      throw explainCap(error, "call revokeUser again in another request");
    });
  }

  /** Ends the session with this handle, whoever's it is. False if there was none. */
  async revoke(handle: string): Promise<boolean> {
    checkedText(handle);
    return runJob(this.#context, (manager, host) => manager.revoke(host, handle));
  }

  /** Closes a connection that the driver opened itself. */
  async close(): Promise<void> {
    await this.#context.driver.close?.();
  }
}
