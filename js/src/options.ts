// A manager's options, and how they reach the core.

import type { Driver, DsnArguments } from "./driver.js";
import { SessionError } from "./error.js";
import type { NodeRequest } from "./http.js";

/** Whole seconds, or `[+-]N` with one of `s m h d w M y`. A month is 30 days and a year 365. */
export type Interval = number | string;

/** A serializer of your own, to compress records for instance. Both functions are synchronous. */
export interface Serializer {
  /** 1 to 32 letters, digits, `-` or `_`. It is stored with each record, which only a serializer of that name reads. */
  readonly name: string;
  /** Writes a record: the session's values under `data`, and its times and limits beside. */
  serialize(record: Record<string, unknown>): Uint8Array | string;
  /** Gives back what `serialize` was given. If it throws, the record counts as damaged. */
  deserialize(bytes: Uint8Array): unknown;
}

/** Makes an unguessable id of 1 to 128 letters, digits, `-` or `_`. */
export type IdGenerator = () => string;

/** Chooses a cookie's attribute for a request, or with undefined the default. As a method it may take either kind alone. */
export type PerRequest = { choose(request: Request | NodeRequest): string | undefined }["choose"];

/** The cookie's attributes. */
export interface CookieOptions {
  /** `/` by default. A function chooses it for each request. */
  path?: string | PerRequest | undefined;
  /** None by default. A function chooses it for each request. */
  domain?: string | PerRequest | undefined;
  /** True by default. */
  httpOnly?: boolean | undefined;
  /** By default true, except for plain HTTP to a loopback host. */
  secure?: boolean | undefined;
  /** `Lax` by default. */
  sameSite?: "Strict" | "Lax" | "None" | "strict" | "lax" | "none" | undefined;
  partitioned?: boolean | undefined;
  /** Whether it outlives the browser's session. By default it does if the session has a limit. */
  persistent?: boolean | undefined;
  /** Ends it at the session's deadline, and sends it whenever that moves. By default it outlives the idle limit. */
  exact?: boolean | undefined;
}

export interface SessionsOptions {
  /** The store. In Node, files in a private folder by default. */
  driver?: Driver | undefined;
  /** `postcard` by default. Records that postcard or JSON wrote stay readable after a change. */
  serializer?: "default" | "postcard" | "json" | Serializer | undefined;
  /** `random` by default, of which `md5` is another name. */
  id?: "random" | "md5" | "incr" | "static" | IdGenerator | undefined;
  /** The name of the cookie, header or query field. `CGISESSID` by default. */
  name?: string | undefined;
  /** The idle limit that new sessions start with. */
  expire?: Interval | undefined;
  /** The limit from creation or login that new sessions start with. */
  lifetime?: Interval | undefined;
  /** The idle limit of a session that has no limit. 30 days by default; 0 keeps it for ever. */
  abandonAfter?: Interval | undefined;
  /** How long the store keeps an expired record, so that `isExpired` can be told. An hour by default. */
  keepExpired?: Interval | undefined;
  /** How often at most a read moves the stored access time. By default 1/20 of the shortest idle limit, up to an hour. */
  touch?: Interval | undefined;
  /**
   * For how long after an id was replaced a second click on "Sign in" succeeds, and no other request with that id
   * replaces the cookie. 30 seconds by default, and at most an hour; 0 turns it off.
   */
  grace?: Interval | undefined;
  cookie?: CookieOptions | undefined;
  /** Where requests may present an id, in order. Only the cookie by default: ids in URLs leak. */
  from?: readonly ("cookie" | "header" | "bearer" | "query")[] | undefined;
  /** Ids are signed with the first secret and accepted with any, so that a forged id costs no store call. */
  secrets?: string | Uint8Array | readonly (string | Uint8Array)[] | undefined;
  /** Whether the store sees only a hash of each id. True by default. */
  hashIds?: boolean | undefined;
  /** Ends a session that is presented from another address than the one that created it. */
  ipMatch?: boolean | undefined;
  /** Reads `incr` and `static` ids from requests although they are not signed. */
  allowGuessableIds?: boolean | undefined;
  /** The client's address, where the platform does not give it. Never return what a client can set. */
  remoteAddr?(request: Request | NodeRequest): string | null | undefined;
  /** How long a store call may take. 5 seconds by default; a number may have a fraction. */
  timeout?: Interval | undefined;
  /** Takes the errors that do not fail a request. `console.error` by default. */
  onError?: ((error: SessionError) => unknown) | undefined;
  /** Milliseconds since 1970. `Date.now` by default. */
  clock?: (() => number) | undefined;
}

function check(isValid: boolean, name: string, what: string): void {
  if (!isValid) throw new SessionError("config", `"${name}": must be ${what}`);
}

function hasMethods(value: unknown, ...methods: string[]): boolean {
  return methods.every((method) => typeof (value as Record<string, unknown> | null)?.[method] === "function");
}

/** The options that the core decides on, in one flat object. */
export function coreOptions(options: SessionsOptions, driver: Driver, args: DsnArguments): Record<string, unknown> {
  const { driver: _, cookie = {}, serializer, id, secrets, remoteAddr, onError, clock, ...plain } = options;
  const isDriver = hasMethods(driver, "read", "swap", "list") && typeof driver.atomic === "boolean";
  check(isDriver, "driver", "an object with atomic, read, swap and list, such as memory()");
  check(typeof cookie === "object" && cookie !== null, "cookie", "an object");
  for (const [name, value] of Object.entries({ remoteAddr, onError, clock })) {
    check(value === undefined || typeof value === "function", name, "a function");
  }
  const flat: Record<string, unknown> = { ...plain, IDFile: args.IDFile, IDInit: args.IDInit, IDIncr: args.IDIncr };
  flat["driver.atomic"] = driver.atomic;
  flat["driver.operationLimit"] = driver.operationLimit;
  for (const [name, value] of Object.entries(cookie)) {
    if (typeof value !== "function" || (name !== "path" && name !== "domain")) flat[`cookie.${name}`] = value;
  }
  if (secrets !== undefined) flat.secrets = (Array.isArray(secrets) ? secrets : [secrets]).map((one) => one ?? null);
  if (typeof id === "function") flat["id.custom"] = true;
  else flat.id = id;
  if (typeof serializer === "object") {
    check(
      hasMethods(serializer, "serialize", "deserialize"),
      "serializer",
      "a name, or have serialize and deserialize",
    );
    flat["serializer.name"] = serializer.name ?? null;
  } else {
    flat.serializer = serializer;
  }
  return flat;
}
