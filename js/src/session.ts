// A session: each method is a call to the core.

import { checkedText, snapshot } from "./core/encode.js";
import type { Updater } from "./core/host.js";
import type { SessionState } from "./core/state.js";
import { SessionError } from "./error.js";
import { hostOf } from "./frameworks/host.js";
import { applyEdits, type NodeRequest, responseHead } from "./http.js";
import type { Interval } from "./options.js";
import { changedFields, isFields, loadFields, type Query, textFields, urlFields } from "./query.js";
import type { Time } from "./wasm/core.js";

const CREATED: Time.Created = 0;
const ACCESSED: Time.Accessed = 1;
const IDLE_LIMIT: Time.IdleLimit = 2;
const LIFETIME: Time.Lifetime = 3;

/** The values of a session whose manager was given no type. */
export type SessionData = Record<string, unknown>;

type Name<Data> = keyof Data & string;

/** The fields that `dataref` adds to the values. An empty session has none. */
export interface SessionFields {
  _SESSION_ID?: string;
  _SESSION_CTIME?: number;
  _SESSION_ATIME?: number;
  _SESSION_REMOTE_ADDR?: string;
  _SESSION_ETIME?: number;
  _SESSION_LIFETIME?: number;
  _SESSION_USER?: string;
  _SESSION_EXPIRE_LIST?: Record<string, number>;
}

// The core refuses any other type as it refuses malformed text.
function intervalText(time: unknown): string {
  return typeof time === "string" || typeof time === "number" ? String(time) : "";
}

function undamaged(value: unknown): unknown {
  if (value instanceof Error) throw value;
  return value;
}

function namesOrAll(names: readonly unknown[] | null | undefined): string[] | undefined {
  if (names === null || names === undefined) return undefined;
  if (!Array.isArray(names)) throw new SessionError("invalid", "names must be an array of strings");
  return Array.from(names, checkedText);
}

/** @internal The state behind a session, for the manager and the framework adapters. */
export let stateOf: (session: Session<never> | object) => SessionState;

/** One request's view of a session. Nothing is saved until `flush` or the manager's `commit`. */
export class Session<Data extends object = SessionData> {
  readonly #state: SessionState;
  #query: URLSearchParams | undefined;

  static {
    stateOf = (session) => {
      if (typeof session === "object" && session !== null && #state in session) return session.#state;
      throw new SessionError("invalid", "a session from open() or load() is needed: was it awaited?");
    };
  }

  /** @internal Sessions come from a manager's `open` and `load`. */
  constructor(state: SessionState) {
    this.#state = state;
    // `session.cart = ...` would be accepted and never saved.
    Object.preventExtensions(this);
  }

  /**
   * The id, unless the session is empty. Under `find` with hashed ids, the handle. A new `incr` id from `start`,
   * `regenerate` or `login` is known after the next flush.
   */
  get id(): string | undefined {
    return this.#state.use((core) => core.id());
  }

  /** Names the session for `revoke`, and is no credential. */
  get handle(): string | undefined {
    return this.#state.use((core) => core.handle());
  }

  /** The name of the cookie. */
  get name(): string {
    return this.#state.use((core) => core.name());
  }

  /** Whether this request created the session. */
  get isNew(): boolean {
    return this.#state.use((core) => core.isNew());
  }

  /** Whether there is no session: none was found, or it expired, or it was deleted. */
  get isEmpty(): boolean {
    return this.#state.use((core) => core.isEmpty());
  }

  /** Whether `load` found the session expired. */
  get isExpired(): boolean {
    return this.#state.use((core) => core.isExpired());
  }

  /** When it was created, in seconds since 1970. */
  get ctime(): number | undefined {
    return this.#state.use((core) => core.time(CREATED));
  }

  /** When it was last used, counting this request. */
  get atime(): number | undefined {
    return this.#state.use((core) => core.time(ACCESSED));
  }

  /** Its idle limit in seconds, if it has one. */
  get etime(): number | undefined {
    return this.#state.use((core) => core.time(IDLE_LIMIT)) || undefined;
  }

  /** The address that created it. */
  get remoteAddr(): string | undefined {
    return this.#state.use((core) => core.remoteAddr());
  }

  /** Who is signed in. */
  get user(): string | undefined {
    return this.#state.use((core) => core.user());
  }

  /** A fresh copy of a value. */
  get<K extends Name<Data>>(name: K): Data[K] | undefined {
    checkedText(name);
    return undamaged(this.#state.use((core) => core.get(name))) as Data[K] | undefined;
  }

  /**
   * Stores a snapshot of a value. `undefined` clears it. A value that equals this session's own is not written, even if
   * another request has stored a different one since: on a session that is held for long, `reload` first or use `update`.
   */
  set<K extends Name<Data>>(name: K, value: Data[K] | undefined): void {
    const bytes = snapshot(checkedText(name), value);
    this.#state.use((core) => core.set(name, bytes));
  }

  has(name: Name<Data>): boolean {
    checkedText(name);
    return this.#state.use((core) => core.has(name));
  }

  /** The names of the values, sorted. */
  keys(): Name<Data>[] {
    return this.#state.use((core) => core.keys()) as Name<Data>[];
  }

  /** Reads a value and clears it: for flash messages. */
  take<K extends Name<Data>>(name: K): Data[K] | undefined {
    checkedText(name);
    return undamaged(this.#state.use((core) => core.take(name))) as Data[K] | undefined;
  }

  /** Clears some values, or with no argument all. The session lives on. */
  clear(...names: [] | [name: Name<Data>] | [names: readonly Name<Data>[]]): void {
    // A name that is undefined by mistake must not clear everything.
    const cleared = names.length === 0 ? undefined : namesOrAll(names.flat());
    this.#state.use((core) => core.clear(cleared));
  }

  /**
   * Changes a value atomically, and returns the result so far: if another request writes first, `change` runs again on
   * that request's value. It must be synchronous, and do nothing else.
   */
  update<K extends Name<Data>, Next extends Data[K] | undefined>(
    name: K,
    change: (value: Data[K] | undefined) => Next,
  ): Next {
    if (typeof change !== "function") throw new SessionError("invalid", "update needs a function");
    const next = change(this.get(name));
    const { updaters } = this.#state;
    const updater: Updater = (value) => snapshot(name, change(value as Data[K] | undefined));
    const bytes = snapshot(name, next);
    this.#state.use((core) => core.update(name, updaters.length, bytes));
    updaters.push(updater);
    return next;
  }

  /** The manual's forms: the names, one value, setting one, or setting all of several or none. */
  param(): Name<Data>[];
  param<K extends Name<Data>>(name: K): Data[K] | undefined;
  param<K extends Name<Data>>(name: K, value: Data[K] | undefined): void;
  param(values: Partial<Data>): void;
  param(...args: [first?: Name<Data> | Partial<Data>, value?: Data[Name<Data>]]): unknown {
    const [first, value] = args;
    if (args.length === 0) return this.keys();
    if (typeof first !== "object" || first === null) {
      return args.length === 1 ? this.get(first as Name<Data>) : this.set(first as Name<Data>, value);
    }
    if (Symbol.iterator in first) throw new SessionError("invalid", "param takes a name, or a plain object of values");
    const entries = Object.entries(first);
    const names = entries.map(([name]) => checkedText(name));
    const values = entries.map(([name, one]) => snapshot(name, one) ?? null);
    return this.#state.use((core) => core.setAll(names, values));
  }

  /** A snapshot of the values and the manual's `_SESSION_*` fields. */
  dataref(): Partial<Data> & SessionFields {
    return this.#state.use((core) => core.dataref());
  }

  /** Reads the idle limit, sets it, or sets the idle limit of one value. 0 cancels a limit. */
  expire(): number | undefined;
  expire(time: Interval): void;
  expire(name: Name<Data>, time: Interval): void;
  expire(...args: unknown[]): unknown {
    if (args.length === 0) return this.etime;
    if (args.length === 1) return this.#state.use((core) => core.expire(intervalText(args[0])));
    const name = checkedText(args[0]);
    return this.#state.use((core) => core.expireKey(name, intervalText(args[1])));
  }

  /** Reads or sets the limit from creation or login. 0 cancels it. */
  lifetime(): number | undefined;
  lifetime(time: Interval): void;
  lifetime(...args: unknown[]): unknown {
    if (args.length === 0) return this.#state.use((core) => core.time(LIFETIME)) || undefined;
    return this.#state.use((core) => core.setLifetime(intervalText(args[0])));
  }

  /** Reads or sets what `ofUser` calls its device, such as the User-Agent: up to 1,024 bytes. "" removes it. */
  label(): string | undefined;
  label(text: string): void;
  label(...args: unknown[]): unknown {
    if (args.length === 0) return this.#state.use((core) => core.label());
    const text = checkedText(args[0]);
    return this.#state.use((core) => core.setLabel(text));
  }

  /** Gives the session a new id. The old one dies with the next flush. */
  regenerate(): void {
    this.#state.useNow((core, now) => core.regenerate(this.#state, now));
  }

  /** Signs a user in under a new id, and restarts the lifetime. Data of another user is dropped. */
  login(user: string): void {
    checkedText(user);
    this.#state.useNow((core, now) => core.login(this.#state, now, user));
  }

  /** Ends the whole session for good with the next flush. */
  delete(...none: []): void {
    if (none.length > 0) {
      throw new SessionError("invalid", "delete() ends the whole session: use clear(name) to remove one value");
    }
    this.#state.use((core) => core.delete());
  }

  /** Begins a new session in place of an empty, expired or deleted one. Does nothing to a live one. */
  start(): this {
    this.#state.useNow((core, now) => core.start(this.#state, now));
    return this;
  }

  /** Saves the changes, merged with what other requests have saved. After an error they are still pending. */
  async flush(): Promise<void> {
    await this.#state.flush();
  }

  /** The same as `flush`. */
  async close(): Promise<void> {
    await this.flush();
  }

  /** Drops the changes that are unsaved at the call, and reads the session again. It is empty afterwards if it has ended. */
  async reload(): Promise<void> {
    await this.#state.reload();
  }

  /** The session's own query: the fields in the URL of its request, and what `loadParam()` has put there. */
  query(): URLSearchParams {
    const request = this.#state.request?.source;
    this.#query ??= request ? urlFields(request) : new URLSearchParams();
    return this.#query;
  }

  /**
   * Stores the text fields of a query or a parsed form, or those among `names`; by default of the session's request.
   * Repeated fields become a list. The id is never saved, nor a field that is still as `loadParam` left it.
   */
  async saveParam(query?: Query | object | null, names?: readonly string[]): Promise<void> {
    const source = this.#state.request?.source;
    const own = hostOf(this.#state)?.request ?? source;
    let fields: [name: string, value: unknown][];
    // A query that is passed can carry values over `clear` or `start`.
    if (isFields(query)) fields = changedFields(query, this, (name) => !this.has(name as Name<Data>));
    else if (query) fields = await textFields(query === source ? (own ?? query) : query);
    else if (own) fields = await textFields(own, changedFields(this.query(), this));
    else fields = changedFields(this.query(), this);
    const [keys, texts] = [fields.map(([key]) => checkedText(key)), fields.map(([, text]) => checkedText(text))];
    const wanted = namesOrAll(names);
    this.#state.use((core) => core.saveParam(keys, texts, wanted));
  }

  /**
   * Puts the values, or those among `names`, into a query and returns it; by default into `query()`. A request cannot
   * be changed, so the fields of its URL are copied.
   */
  loadParam<Fields extends URLSearchParams | FormData>(query: Fields, names?: readonly Name<Data>[]): Fields;
  loadParam(query?: Request | NodeRequest | null, names?: readonly Name<Data>[]): URLSearchParams;
  loadParam(query?: Query | null, names?: readonly string[]): URLSearchParams | FormData {
    const fields = !query ? this.query() : isFields(query) ? query : urlFields(query);
    const wanted = namesOrAll(names);
    loadFields(
      fields,
      this,
      this.#state.use((core) => core.loadParam(wanted)),
    );
    return fields;
  }

  /** Headers that carry the cookie, whether or not the client has it already. It saves nothing. */
  header(init?: ConstructorParameters<typeof Headers>[0]): Headers {
    const headers = new Headers(init);
    applyEdits(
      headers,
      this.#state.useNow((core, now) => core.header(this.#state, now, responseHead(headers))),
    );
    return headers;
  }

  /** The value of a Set-Cookie field that gives the client the id, or after `delete` takes it away. */
  cookie(): string | undefined {
    return this.#state.useNow((core, now) => core.cookie(this.#state, now));
  }

  /** Whether it was created from this address. */
  ipMatch(address: string | undefined): boolean {
    return this.#state.use((core) => core.ipMatch(typeof address === "string" ? address : undefined));
  }

  /** The session as JSON, with the id masked. */
  dump(): string {
    return this.#state.use((core) => core.dump());
  }

  /** What `JSON.stringify` and loggers show: the same as `dump`. */
  toJSON(): unknown {
    return JSON.parse(this.dump());
  }

  /** `await using` flushes. */
  declare [Symbol.asyncDispose]: () => Promise<void>;
}

Object.assign(Session.prototype, {
  [Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose")]: Session.prototype.close,
  [Symbol.for("nodejs.util.inspect.custom")](this: Session): string {
    return `Session ${this.dump()}`;
  },
});
