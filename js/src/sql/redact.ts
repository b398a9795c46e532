// Database clients attach statements, keys, values and passwords to their errors, and applications log those.

import { SessionError } from "../error.js";

/** Shorter values are no keys, and would match ordinary words. */
const SHORTEST_HIDDEN = 8;
/** A quoted name, or else everything from an opening quote on: quoted data may hold quotes of its own. */
const QUOTED = /(?<!\w)(?:(["'`])(\w+)\1(?=$|[\s,.])|["'`].*)/gs;

/**
 * A copy of an error with only its code and message. The message loses the `values`, and ends at the first quotation
 * that is not a name from `statement`.
 */
export function redacted(error: unknown, values: readonly unknown[], statement = ""): Error {
  if (error instanceof SessionError) return error;
  const { message, code } = Object(error) as { message?: unknown; code?: unknown };
  const names = new Set(statement.match(/\w+/g));
  let text = String(message || code || "the database client failed");
  text = text.replace(QUOTED, (quoted, _, name) => (names.has(name) ? quoted : "…"));
  for (const value of values) {
    if (typeof value === "string" && value.length >= SHORTEST_HIDDEN) text = text.replaceAll(value, "…");
  }
  return Object.assign(new Error(text), typeof code === "string" && { code });
}
