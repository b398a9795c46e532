// Sessions for Express and Connect, with express-session's interface.

import type { IncomingMessage, ServerResponse } from "node:http";
import { isPromise } from "../core/awaitable.js";
import { SessionError } from "../error.js";
import { proxiedAddress } from "../frameworks/address.js";
import { checkSharesSession, warnUnused } from "../frameworks/mounts.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";
import { mayBeIntercepted } from "../http.js";
import { type Session as FullSession, stateOf } from "../session.js";
import { begin, contextOf, type ManagerContext, type Sessions } from "../sessions.js";
import { attributeOf, type Cookie } from "./cookie.js";
import { Exchange } from "./exchange.js";
import type { Callback } from "./facade.js";
import { Gate } from "./gate.js";
import { prepareForProperties } from "./properties.js";
import { isStandIn, watchStandIn } from "./stand-in.js";

export type { Cookie };

/** The session's values. Add yours inside `declare module "edgesession/express"`. */
// biome-ignore lint/suspicious/noEmptyInterface: applications augment it
export interface SessionData {}

/** What `req.session` has besides its values. */
export interface Session {
  readonly id: string;
  cookie: Cookie;
  /** Replaces `req.session` with an empty session under a new id. Fails with `gone` if it has ended meanwhile. */
  regenerate(callback?: Callback): this;
  /** Ends the session for good, and unsets `req.session`. */
  destroy(callback?: Callback): this;
  /** Drops unsaved changes and reads the session again. Fails with `gone` if it has ended. */
  reload(callback?: Callback): this;
  /** Saves the changes now. The response does that by itself. */
  save(callback?: Callback): this;
  /** Restarts the idle limit with the next save. Each request does that by itself. */
  touch(): this;
  /** The same as `touch`. */
  resetMaxAge(): this;
}

export interface SessionOptions extends AdapterOptions<IncomingMessage> {
  /** Stores a new session and sends its cookie even if nothing was put in it. False by default. */
  saveUninitialized?: boolean | undefined;
  /** What `req.session = null` does: `keep`, the default, drops this request's changes; `destroy` ends the session. */
  unset?: "keep" | "destroy" | undefined;
}

export type Middleware = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void) => void;

declare global {
  namespace Express {
    interface Request {
      session: Session & Partial<SessionData>;
      readonly sessionID: string;
      /** The same session with this package's own interface: `update`, `login`, `take` and the rest. */
      readonly fullSession: FullSession<keyof SessionData extends never ? Record<string, unknown> : SessionData>;
    }
  }
}

const EXCHANGE = Symbol("edgesession.exchange");

interface SessionRequest extends IncomingMessage {
  [EXCHANGE]: Exchange;
  session?: unknown;
  originalUrl?: string;
  /** Express's `next` of the innermost router, which may have error handlers of its own. */
  next?: (error: unknown) => void;
}

const SESSION_ID: PropertyDescriptor = {
  configurable: true,
  enumerable: true,
  get(this: SessionRequest): string | undefined {
    return this[EXCHANGE].id;
  },
  set(): never {
    throw new SessionError(
      "unsupported",
      "req.sessionID cannot be set: use req.session.regenerate(), or the id option",
    );
  },
};

const FULL_SESSION: PropertyDescriptor = {
  configurable: true,
  get(this: SessionRequest): FullSession {
    return this[EXCHANGE].share();
  },
};

/** The error, if any, for a request that already has a session. */
function refusalOfSecondMount(request: SessionRequest, context: ManagerContext): unknown {
  try {
    if (request[EXCHANGE]) checkSharesSession(contextOf(request[EXCHANGE].sessions), context);
    else warnUnused(context, "other middleware has set req.session before it. Remove one of the two");
    return undefined;
  } catch (error) {
    return error;
  }
}

/** Middleware that gives each request `req.session`, and saves it before the response's headers leave. */
export function session<Data extends object>(sessions: Sessions<Data>, options: SessionOptions = {}): Middleware {
  const context = contextOf(sessions);
  checkOptions(options, "saveUninitialized", "unset");
  const { saveUninitialized = false, unset = "keep", touch } = options;
  if (typeof saveUninitialized !== "boolean" || (unset !== "keep" && unset !== "destroy")) {
    throw new SessionError("config", `"saveUninitialized" must be true or false, and "unset" "keep" or "destroy"`);
  }

  const middleware: Middleware = function session(incoming, response, next) {
    const request = incoming as SessionRequest;
    const path = attributeOf(context, "path", request) as string;
    // Outside its path the cookie is not sent, and a new session would replace it.
    const isOutside = path !== "/" && !(request.originalUrl ?? request.url)?.startsWith(path);
    if (isOutside) return next();
    if (request.session || request[EXCHANGE]) return next(refusalOfSecondMount(request, context));

    const proceed = (opened: FullSession): void => {
      // A session whose cookie was asked for is stored.
      if (saveUninitialized && opened.isNew) opened.cookie();
      if ("app" in request) {
        prepareForProperties(request, "url");
        prepareForProperties(response, "sendDate");
      }
      const exchange = new Exchange(sessions as unknown as Sessions, opened, request, response, unset === "destroy");
      request[EXCHANGE] = exchange;
      Object.defineProperty(request, "sessionID", SESSION_ID);
      Object.defineProperty(request, "fullSession", FULL_SESSION);
      if (isStandIn(response)) watchStandIn(response, exchange, (error) => stateOf(opened).report(error));
      else new Gate(response, exchange, (error) => (request.next ?? next)(error));
      next();
    };
    let opened: FullSession | PromiseLike<FullSession>;
    try {
      opened = begin(context, "open", request, {
        remoteAddr: proxiedAddress(context, request),
        touch: touch?.(request),
      });
    } catch (error) {
      return next(error);
    }
    if (isPromise(opened)) opened.then(proceed, next);
    else proceed(opened);
  };
  if (!context.guard) return middleware;
  return function session(request, response, next) {
    if (!mayBeIntercepted(request)) return middleware(request, response, next);
    sessions
      .intercept(request, response)
      .then((answered) => answered ?? middleware(request, response, next))
      .catch(next);
  };
}
