// Pages of keys from a store that can only be read from its start, in bounded memory.

import { randomUUID } from "node:crypto";
import type { ListQuery, Page } from "../driver.js";

/** Each pass over the store yields this many keys, which serve the pages that follow. */
const BATCH_KEYS = 20_000;
const ID = /^[\w-]{1,128}$/;

export type KeyReader = (take: (key: string) => void) => Promise<void>;

interface Batch {
  /** The cursor that this batch goes on from. Its random start ties it to one listing, so none gets stale keys. */
  cursor: string;
  readonly keys: string[];
  readonly isLast: boolean;
}

export function isId(key: string): boolean {
  return ID.test(key);
}

async function firstKeysAfter(readKeys: KeyReader, prefix: string, after: string): Promise<string[]> {
  const keys: string[] = [];
  let past: string | undefined;
  await readKeys((key) => {
    if (key <= after || (past !== undefined && key >= past) || !key.startsWith(prefix) || !isId(key)) return;
    if (keys.push(key) === 2 * BATCH_KEYS) [past] = keys.sort().splice(BATCH_KEYS);
  });
  return keys.sort().slice(0, BATCH_KEYS);
}

/** A driver's `list`. */
export function pagesOf(readKeys: KeyReader): (query: ListQuery) => Promise<Page> {
  let waiting: Batch | undefined;

  return async ({ prefix, cursor, limit }) => {
    const [listing = randomUUID(), after = ""] = cursor?.split(" ") ?? [];
    let batch = waiting;
    waiting = undefined;
    if (!batch || batch.cursor !== cursor) {
      const keys = await firstKeysAfter(readKeys, prefix, after);
      batch = { cursor: "", keys, isLast: keys.length < BATCH_KEYS };
    }
    const keys = batch.keys.splice(0, limit);
    if (batch.keys.length === 0 && batch.isLast) return { keys, cursor: undefined };
    batch.cursor = `${listing} ${keys.at(-1)}`;
    if (batch.keys.length > 0) waiting = batch;
    return { keys, cursor: batch.cursor };
  };
}
