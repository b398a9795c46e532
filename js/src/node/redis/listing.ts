// Pages of keys from SCAN, which gives any number at a time and repeats some when its table shrinks.

import type { ListQuery, Page } from "../../driver.js";
import { SessionError } from "../../error.js";
import type { Commands } from "./commands.js";

/** All of a listing's state, so that any process can go on with it. */
type Position = [
  /** The server being scanned; null once all have been. */
  address: string | null,
  scan: string,
  /** Keys that SCAN gave beyond the limit. */
  waiting: string[],
  /** Digests of the last keys. A shrunken table repeats only keys from just before the cursor. */
  recent: string[],
];

const RECENT_KEYS = 128;
/** So that a small limit does not crawl through a database that others share. */
const FEWEST_SCANNED = 16;

function parse(cursor: string): Position {
  try {
    const [address, scan, waiting, recent] = JSON.parse(Buffer.from(cursor, "base64url").toString());
    if (/^\d+$/.test(scan)) return [address, String(scan), waiting.map(String), recent.map(String)];
  } catch {
    // Refused below.
  }
  throw new SessionError("invalid", "the cursor is not one that find gave for this store");
}

async function advance(commands: Commands, start: string, query: ListQuery, from: Position): Promise<Position> {
  const [address, scan, , recent] = from;
  const masters = (await commands.masters()).sort((one, other) => (one.address < other.address ? -1 : 1));
  const at = address === "" ? 0 : masters.findIndex((master) => master.address === address);
  const master = masters[at];
  if (!master) throw new Error("the cluster is not connected, or its masters changed during the listing");

  const pattern = `${(start + query.prefix).replace(/[\\*?[\]]/g, "\\$&")}*`;
  const [reached, found] = await master.scan(scan, pattern, Math.max(query.limit, FEWEST_SCANNED));
  const { createHash } = await import("node:crypto");
  const seen = new Set(recent);
  const keys: string[] = [];
  for (const key of found.map((stored) => String(stored).slice(start.length))) {
    const digest = createHash("sha256").update(key).digest("base64url").slice(0, 8);
    // Keys with other characters belong to a longer prefix.
    if (!seen.has(digest) && /^[\w.-]+$/.test(key)) keys.push(key);
    seen.add(digest);
  }
  if (String(reached) === "0") return [masters[at + 1]?.address ?? null, "0", keys, []];
  return [master.address, String(reached), keys, [...seen].slice(-RECENT_KEYS)];
}

/** One page of the keys that follow `prefix` in Redis. */
export async function listPage(commands: Commands, prefix: string, query: ListQuery): Promise<Page> {
  let position: Position = query.cursor === undefined ? ["", "0", [], []] : parse(query.cursor);
  if (position[2].length === 0) position = await advance(commands, commands.keyPrefix + prefix, query, position);
  const [address, , waiting] = position;
  const keys = waiting.splice(0, query.limit);
  const isDone = address === null && waiting.length === 0;
  return { keys, cursor: isDone ? undefined : Buffer.from(JSON.stringify(position)).toString("base64url") };
}
