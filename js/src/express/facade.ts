// `req.session`: the values as properties, beside express-session's methods.

import { SessionError } from "../error.js";
import type { Session } from "../session.js";
import { SessionCookie } from "./cookie.js";
import { Values } from "./values.js";

/** A method's last word. Without one, an error goes to the manager's `onError`. */
export type Callback = (error?: SessionError) => void;

/** What the methods do to the request as a whole. */
export interface Actions {
  readonly session: Session;
  save(facade: Facade, callback: unknown): void;
  reload(facade: Facade, callback: unknown): void;
  regenerate(callback: unknown): void;
  destroy(callback: unknown): void;
  touch(facade: Facade): void;
}

const INSPECT = Symbol.for("nodejs.util.inspect.custom");
const METHODS = ["save", "reload", "regenerate", "destroy", "touch", "resetMaxAge"] as const;
/** Names that are never a value's. */
const RESERVED: ReadonlySet<string> = new Set(["id", "cookie", "req", ...METHODS]);

/** What `console.log` shows. It looks at a proxy's target, and calls this on the proxy. */
const TARGET_PROTOTYPE = {
  [INSPECT](this: object): object {
    return { ...this };
  },
};

type Target = Record<string | symbol, unknown>;

export class Facade implements ProxyHandler<Target> {
  readonly object: object;
  readonly values: Values;
  readonly #actions: Actions;
  readonly #request: object;
  #cookie: SessionCookie | undefined;
  #formerId: string | undefined;

  constructor(actions: Actions, request: object) {
    this.#actions = actions;
    this.#request = request;
    this.values = new Values(actions.session);
    this.object = new Proxy(Object.create(TARGET_PROTOTYPE), this);
  }

  get id(): string | undefined {
    return this.values.isDetached ? this.#formerId : this.#actions.session.id;
  }

  get cookie(): SessionCookie {
    this.#cookie ??= new SessionCookie(this.#actions.session, () => {
      this.values.hasChanged = true;
    });
    return this.#cookie;
  }

  /** Runs `end`, which ends the session. Unless it throws, this object then keeps what it had, for itself. */
  retire(end: () => void): void {
    const { id, cookie, values } = this;
    const limit = cookie.originalMaxAge;
    values.holdAll();
    end();
    values.detach();
    SessionCookie.detach(cookie, limit);
    this.#formerId = id;
  }

  #call(method: (typeof METHODS)[number], callback: unknown): object {
    if (callback !== undefined && callback !== null && typeof callback !== "function" && method !== "touch") {
      throw new SessionError("invalid", `${method} takes a callback`);
    }
    if (method === "save" || method === "reload") this.#actions[method](this, callback);
    else if (method === "regenerate" || method === "destroy") this.#actions[method](callback);
    else this.#actions.touch(this);
    return this.object;
  }

  get(target: Target, name: string | symbol): unknown {
    if (typeof name === "symbol") return target[name];
    if (!RESERVED.has(name)) {
      const value = this.values.get(name);
      return value === undefined && name !== "__proto__" ? target[name] : value;
    }
    if (name === "id" || name === "cookie") return this[name];
    if (name === "req") return this.#request;
    return target[name] ?? ((callback: unknown) => this.#call(name as (typeof METHODS)[number], callback));
  }

  set(target: Target, name: string | symbol, value: unknown): boolean {
    if (typeof name === "string" && !RESERVED.has(name)) {
      this.values.set(name, value);
    } else if (name === "cookie") {
      // As when the former session's properties are copied after `regenerate`.
      const { originalMaxAge, maxAge, expires } = (value ?? {}) as Partial<SessionCookie>;
      this.cookie.maxAge = originalMaxAge ?? maxAge ?? (expires ? new Date(expires) : null);
    } else if (name === "id" || name === "req") {
      return false;
    } else {
      // A symbol, or a method that the application wraps.
      Object.defineProperty(target, name, { value, writable: true, configurable: true });
    }
    return true;
  }

  defineProperty(target: Target, name: string | symbol, descriptor: PropertyDescriptor): boolean {
    const isValue = typeof name === "string" && !RESERVED.has(name) && descriptor.enumerable && "value" in descriptor;
    // JSON passes over a hidden property, so it stays on this object alone.
    if (!isValue) return !descriptor.enumerable && Reflect.defineProperty(target, name, descriptor);
    return this.set(target, name, descriptor.value);
  }

  deleteProperty(target: Target, name: string | symbol): boolean {
    if (typeof name === "string" && !RESERVED.has(name)) this.values.set(name, undefined);
    return Reflect.deleteProperty(target, name);
  }

  has(target: Target, name: string | symbol): boolean {
    return name in target || (typeof name === "string" && (RESERVED.has(name) || this.values.get(name) !== undefined));
  }

  ownKeys(target: Target): (string | symbol)[] {
    const names = this.values.names().filter((name) => !RESERVED.has(name));
    return [...new Set(["cookie", ...names, ...Reflect.ownKeys(target)])];
  }

  getOwnPropertyDescriptor(target: Target, name: string | symbol): PropertyDescriptor | undefined {
    const isValue = typeof name === "string" && !RESERVED.has(name);
    const value = name === "cookie" ? this.cookie : isValue ? this.values.get(name) : undefined;
    if (value === undefined) return Reflect.getOwnPropertyDescriptor(target, name);
    return { value, enumerable: true, writable: true, configurable: true };
  }

  /** A frozen target would forbid the values. */
  preventExtensions(): boolean {
    return false;
  }
}
