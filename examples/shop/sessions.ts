import { env } from "cloudflare:workers";
import { durableObject } from "edgesession/cloudflare";
import { createSessions, type Session } from "edgesession/secure";

export const SESSION_MINUTES = 10;
export const CONFIRMED_MINUTES = 2;

interface ShopData {
  /** How many of each product. */
  cart: Record<string, number>;
  /** A message for the next page. */
  flash: string;
  /** The customer has recently confirmed who they are. */
  confirmed: true;
}

export type ShopSession = Session<ShopData>;

export const sessions = createSessions<ShopData>({
  driver: durableObject(env.SESSIONS),
  expire: `${SESSION_MINUTES}m`,
  lifetime: "8h",
  // `make run` draws a key and keeps it in .dev.vars. A deployed shop gets one from `wrangler secret put`.
  encryptionKeys: (env.SESSION_KEYS ?? "").split(","),
  rotate: "5m",
  onTheft: ({ user, label }) => console.warn("A copied cookie ended a session:", JSON.stringify({ user, label })),
  csrf: true,
  // Over HTTPS, add `deviceBound: true`, and call `sessions.intercept` before routing.
});
