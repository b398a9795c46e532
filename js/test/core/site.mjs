// A manager on a store that the test watches, under a clock that the test moves.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { createSessions, memory, SessionError } from "edgesession";

export const START = 1_800_000_000;
export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const SERIALIZERS = ["postcard", "json"];
export const NEVER_ISSUED = "f".repeat(32);

export const sha256 = (text) => createHash("sha256").update(text).digest("hex");
export const keyOf = (id) => `s.${sha256(id)}`;

/** For `assert.throws` and `assert.rejects`. */
export function sessionError(code, message = /./) {
  return (error) => {
    assert.ok(error instanceof SessionError, `not a SessionError: ${error?.stack}`);
    assert.equal(error.code, code, error.message);
    assert.match(error.message, message);
    return true;
  };
}

export function request(token, { url = "https://shop.example/", headers, ...init } = {}) {
  return new Request(url, { ...init, headers: { ...(token && { cookie: `CGISESSID=${token}` }), ...headers } });
}

/** The value that a response gives the session cookie: "" if it clears it, and undefined if it leaves it alone. */
export function tokenIn(response) {
  const cookies = response.headers.getSetCookie().filter((cookie) => cookie.startsWith("CGISESSID="));
  assert.ok(cookies.length <= 1, "the session cookie is set twice");
  return cookies[0]?.match(/=([^;]*)/)[1];
}

export function maxAgeIn(response) {
  const digits = response.headers.get("set-cookie").match(/Max-Age=(\d+)/)?.[1];
  return digits && Number(digits);
}

export function valuesOf(session) {
  return Object.fromEntries(session.keys().map((name) => [name, session.get(name)]));
}

class WatchedStore {
  atomic = true;
  /** Each key's bytes and drop time. Nothing is swept from here. */
  cells = new Map();
  /** Stands between the manager and the store: `(method, proceed, key) => answer`. */
  intercept;
  #calls = [];
  #inner = memory();

  #call(method, key, proceed) {
    this.#calls.push(method);
    return this.intercept ? this.intercept(method, proceed, key) : proceed();
  }

  read(key) {
    return this.#call("read", key, () => this.#inner.read(key));
  }

  swap(key, expected, next, times) {
    return this.#call("swap", key, () => {
      if (!this.#inner.swap(key, expected, next, times)) return false;
      if (next) this.cells.set(key, { bytes: next, dropAt: times.dropAt });
      else this.cells.delete(key);
      return true;
    });
  }

  list(query) {
    return this.#call("list", query.prefix, () => this.#inner.list(query));
  }

  /** The methods called since the last time. */
  takeCalls() {
    return this.#calls.splice(0);
  }

  /** Writes behind the manager's back. */
  plant(key, content) {
    const bytes = new Uint8Array(Buffer.from(content));
    this.#inner.swap(key, this.#inner.read(key), bytes, { now: 0, dropAt: undefined });
    this.cells.set(key, { bytes, dropAt: undefined });
  }

  /** Every key and value as text. */
  dump() {
    return [...this.cells].map(([key, { bytes }]) => `${key} ${Buffer.from(bytes).toString("latin1")}`).join("\n");
  }

  /** Holds up the next call of a method. Resolves, once it is made, to the function that lets it go on. */
  hold(heldMethod) {
    return new Promise((reached) => {
      this.intercept = (method, proceed) => {
        if (method !== heldMethod) return proceed();
        this.intercept = undefined;
        return new Promise((release) => reached(release)).then(proceed);
      };
    });
  }
}

export class Site {
  now = START;
  store = new WatchedStore();
  /** What went to `onError`. */
  reported = [];

  constructor(options) {
    this.sessions = this.manager(options);
  }

  /** Another manager on the same store and clock. */
  manager(options) {
    const clock = () => this.now * 1000;
    return createSessions({ driver: this.store, clock, onError: (error) => this.reported.push(error), ...options });
  }

  takeReported() {
    return this.reported.splice(0).map((error) => error.code);
  }

  /** Stores a session with these values, and returns its id. */
  async create(values = {}, options = undefined) {
    const session = await this.sessions.open(undefined, options);
    session.param(values);
    await session.flush();
    this.store.takeCalls();
    return session.id;
  }

  /** The stored values, or undefined if there is no live session. It moves no access time. */
  async values(id) {
    const session = await this.sessions.load(id, { touch: false });
    return session.isEmpty ? undefined : valuesOf(session);
  }

  /** One whole request. */
  visit(token, work = () => {}, options = undefined) {
    const handler = async (session) => {
      await work(session);
      return new Response("ok");
    };
    return this.sessions.handle(request(token), handler, options);
  }

  commit(session) {
    return this.sessions.commit(session, new Response("ok"));
  }
}
