// The session's cookie in parts, for a framework that takes no Set-Cookie header.

import { SessionError } from "./error.js";
import type { HeaderEdit } from "./http.js";
import { type Session, stateOf } from "./session.js";
import { finish } from "./sessions.js";

/** As the `set` of most frameworks' cookie stores takes them. */
export interface CookieAttributes {
  path: string;
  domain?: string;
  /** In seconds. 0 clears the cookie, and with none it ends when the browser closes. */
  maxAge?: number;
  httpOnly: boolean;
  secure: boolean;
  sameSite: "strict" | "lax" | "none";
  partitioned: boolean;
}

export interface Cookie {
  name: string;
  value: string;
  attributes: CookieAttributes;
}

/** @internal A cookie that no browser keeps, for a framework that must be given one where none is due. */
export const UNUSED_COOKIE = "edgesession-unused";

/** @internal The session's Set-Cookie field among these edits. The core adds it after any that it keeps. */
export function cookieField(edits: readonly HeaderEdit[]): string | undefined {
  return edits.findLast(([, name]) => name === "set-cookie")?.[2] || undefined;
}

/** @internal Whether a token, or the field that sets one, has the ticket of `rotate`. Its id is then not new. */
export function hasTicket(text: string): boolean {
  return /^[^;]*~[0-9a-f]{56}(;|$)/.test(text);
}

/** @internal Saves a session where only a cookie can be sent, and gives its Set-Cookie field if one is due. */
export async function finishWithCookie(session: object): Promise<string | undefined> {
  const edits = await finish(session, new Headers());
  if (edits.some(([, name]) => name === "secure-session-registration")) {
    const advice =
      "deviceBound needs a header, and only a cookie can be sent here: sign in where a response is returned";
    stateOf(session).report(new SessionError("unsupported", `this sign-in was not bound to its device. ${advice}`));
  }
  return cookieField(edits);
}

/** @internal Takes apart a field as the core writes it. */
export function cookieParts(field: string): Cookie {
  const [[name, value], ...rest] = field.split("; ").map((part) => part.split(/=(.*)/)) as [[string, string]];
  const given = new Map<string, string>(rest);
  const [domain, maxAge] = [given.get("Domain"), given.get("Max-Age")];
  const attributes: CookieAttributes = {
    path: given.get("Path") as string,
    ...(domain && { domain }),
    ...(maxAge && { maxAge: Number(maxAge) }),
    httpOnly: given.has("HttpOnly"),
    secure: given.has("Secure"),
    sameSite: given.get("SameSite")?.toLowerCase() as CookieAttributes["sameSite"],
    partitioned: given.has("Partitioned"),
  };
  return { name, value, attributes };
}

/**
 * `commit` with no response: saves the session, and gives the cookie to set if one is due. Keeping the response out of
 * shared caches is then the caller's job.
 */
export async function commitCookie<Data extends object>(session: Session<Data>): Promise<Cookie | undefined> {
  const field = await finishWithCookie(session);
  return field ? cookieParts(field) : undefined;
}
