// The driver for Workers KV, which has no conditional write and whose reads may be stale.

import { sameBytes } from "../bytes.js";
import type { Driver } from "../driver.js";
import { SessionError } from "../error.js";
import { checkBinding } from "./binding.js";

/** The parts of a `KVNamespace` that are used. */
export interface KvNamespace {
  get(key: string, type: "arrayBuffer"): Promise<ArrayBuffer | null>;
  put(key: string, value: Uint8Array, options: { expirationTtl?: number }): Promise<void>;
  delete(key: string): Promise<void>;
  list(options: {
    prefix: string;
    limit: number;
    cursor?: string;
  }): Promise<{ keys: { name: string }[]; list_complete: boolean; cursor?: string }>;
}

const SHORTEST_TTL = 60;
/** Ten years. KV counts seconds in 32 bits, so a key that must outlast this gets no TTL. */
const LONGEST_TTL = 315_360_000;
const MOST_LISTED = 1000;
const OPERATIONS_PER_REQUEST = 1000;
/** With their pauses, these fit in a manager's default timeout. */
const ATTEMPTS = 4;
const PAUSE_MILLIS = 1000;
const JITTER_MILLIS = 250;

/** The error, unless it names the key, which may hold a session's id. */
function withoutKey(error: unknown, key: string): unknown {
  return String(error).includes(key) ? new Error(String(error).replaceAll(key, "…")) : error;
}

/** Keeps sessions in Workers KV. It is not atomic: overlapping writes can be lost, and a logout spreads slowly. */
export function kv(namespace: KvNamespace): Driver {
  checkBinding(namespace, "put", "kv() needs a KV namespace");

  async function read(key: string): Promise<Uint8Array | undefined> {
    try {
      const buffer = await namespace.get(key, "arrayBuffer");
      return buffer ? new Uint8Array(buffer) : undefined;
    } catch (error) {
      throw withoutKey(error, key);
    }
  }

  return {
    atomic: false,
    operationLimit: OPERATIONS_PER_REQUEST,
    read,

    async swap(key, expected, next, { now, dropAt = Number.POSITIVE_INFINITY }) {
      const options = dropAt - now > LONGEST_TTL ? {} : { expirationTtl: Math.max(dropAt - now, SHORTEST_TTL) };
      for (let attempt = 1; ; attempt++) {
        try {
          await (next ? namespace.put(key, next, options) : namespace.delete(key));
          return true;
        } catch (error) {
          const cause = withoutKey(error, key);
          if (!String(error).includes("429 Too Many Requests")) throw cause;
          if (attempt === ATTEMPTS) {
            throw new SessionError("store", "KV takes one write a second to a session: try again", { cause });
          }
        }
        await new Promise((resolve) => setTimeout(resolve, PAUSE_MILLIS + JITTER_MILLIS * Math.random()));
        // The write that was in the way is another request's, so have the core merge with it.
        if (expected && next && !sameBytes(await read(key), expected)) return false;
      }
    },

    async list({ prefix, cursor, limit }) {
      const page = await namespace.list({ prefix, limit: Math.min(limit, MOST_LISTED), ...(cursor && { cursor }) });
      return { keys: page.keys.map(({ name }) => name), cursor: page.list_complete ? undefined : page.cursor };
    },
  };
}
