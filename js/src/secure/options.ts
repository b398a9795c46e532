// The options against stolen cookies, stolen stores and forged requests, and how they reach the core.

import { SessionError } from "../error.js";
import type { NodeRequest } from "../http.js";
import type { Interval, SessionsOptions } from "../options.js";
import { Guard } from "./guard.js";

export interface CsrfOptions {
  /** Other origins that may send anything, such as `https://admin.example.com`. */
  trustedOrigins?: readonly string[] | undefined;
  /** Paths that any origin may post to, such as `/sign-in/callback`. `/hooks/*` covers all that lie under `/hooks/`. */
  exempt?: readonly string[] | undefined;
}

export interface DeviceBoundOptions {
  /** Where browsers register and refresh. By default `edgesession-device`, under the cookie's path. */
  path?: string | undefined;
  /** How long the short-lived cookie lasts. 10 minutes by default, and at least 5. */
  cookieLifetime?: Interval | undefined;
}

/** A session that was ended because two clients held it. */
export interface Theft {
  handle: string;
  user: string | undefined;
  label: string | undefined;
  /** The request with the replaced token. It may be the thief's or the visitor's. */
  request: Request | NodeRequest | undefined;
}

/** The main entry's options, and those of this one, which are all off by default. */
export interface SecureOptions extends SessionsOptions {
  /** Records are encrypted with the first key and opened with any. Each is 32 bytes as 64 hex digits. */
  encryptionKeys?: readonly string[] | undefined;
  /**
   * What becomes of records that are not encrypted: `read` them and encrypt each with its next write (the default), go
   * on to `write` them while the keys reach every server, or `refuse` them.
   */
  unencrypted?: "write" | "read" | "refuse" | undefined;
  /** Gives the client a new token this often, and ends a session whose former token comes back after the `grace`. */
  rotate?: Interval | undefined;
  /** Is told of each session that `rotate` has ended. The request waits for it, and its errors go to `onError`. */
  onTheft?: ((theft: Theft) => unknown) | undefined;
  /** Binds each sign-in to the browser's device, where the browser can do that. */
  deviceBound?: boolean | DeviceBoundOptions | undefined;
  /** Refuses unsafe requests from other origins, before any store call. */
  csrf?: boolean | CsrfOptions | undefined;
}

/** An object of settings turns its option on, and each becomes an option of its own. */
function flatten(options: Record<string, unknown>, name: string): void {
  const settings = options[name];
  if (typeof settings !== "object" || settings === null || Array.isArray(settings)) return;
  options[name] = true;
  for (const [setting, value] of Object.entries(settings)) options[`${name}.${setting}`] = value;
}

/** @internal */
export function security({ onTheft, ...options }: SecureOptions): [SessionsOptions, Guard | undefined] {
  if (onTheft !== undefined && typeof onTheft !== "function") {
    throw new SessionError("config", '"onTheft": must be a function');
  }
  if (onTheft && options.rotate === undefined) {
    throw new SessionError("config", '"onTheft": is never called without rotate');
  }
  const { csrf, deviceBound, encryptionKeys } = options;
  // An unset variable in the list is then refused as a key.
  if (Array.isArray(encryptionKeys)) options.encryptionKeys = Array.from(encryptionKeys, (key) => key ?? "");
  flatten(options, "csrf");
  flatten(options, "deviceBound");
  return [options, csrf || deviceBound || onTheft ? new Guard(!!csrf, !!deviceBound, onTheft) : undefined];
}
