// Reading and changing one key.

import { setTimeout } from "node:timers/promises";
import { SessionError } from "../../error.js";
import { type Disk, quietly } from "./disk.js";
import { FILE_BYTES, type Place, valueIn } from "./layout.js";
import { claims, isAbandoned, LOCKS, newClaim, REMOVED, revoke } from "./lock.js";

export interface Change {
  readonly place: Place;
  /** Whether the key is as the change needs it. */
  isWanted(): boolean;
  /** Undefined removes the file. */
  readonly content: Uint8Array | undefined;
  readonly now: number;
  readonly fsync: boolean;
}

/** A claim that has been in the way this long is a dead or stopped process's. */
const PATIENCE_MILLIS = 1000;
const LONGEST_PAUSE_MILLIS = 64;
const LONGEST_WAIT_MILLIS = 4000;

export function load(disk: Disk, { shard, path }: Place): Uint8Array | undefined {
  const content = disk.hasFolder(shard) ? disk.read(path, FILE_BYTES + 1) : undefined;
  return content && valueIn(content);
}

/** Removes a shard if it is empty. The locks' folder goes with it, so that the last key leaves nothing behind. */
export function prune(disk: Disk, shard: string): void {
  if (disk.removeFolder(shard)) disk.removeFolder(LOCKS);
}

/** Whether the change was made; or, if that is still open, the claims that were in its way. */
export async function attempt(
  disk: Disk,
  { place, isWanted, content, now, fsync }: Change,
  isRetry = false,
): Promise<boolean | string[]> {
  if (!isWanted()) return false;
  disk.ensureFolder(LOCKS);
  // Otherwise a crowd of waiting writers could keep each other from ever being alone.
  const earlier = isRetry ? claims(disk, place.hash) : [];
  if (earlier.length > 0) return earlier;
  const claim = newClaim(place.hash, now);
  let isSpent = false;
  try {
    if (!(content ? disk.createFile(claim, content) : disk.createFolder(claim))) return [];
    const rivals = claims(disk, place.hash).filter((other) => other !== claim);
    if (rivals.length > 0) return rivals;
    if (!isWanted()) return false;
    if (content) {
      if (fsync) await disk.sync(claim, "file");
      disk.ensureFolder(place.shard);
      isSpent = disk.rename(claim, place.path);
      if (!isSpent) return [];
    } else if (!disk.rename(place.path, `${claim}/${REMOVED}`)) {
      return [];
    }
  } finally {
    if (!isSpent) quietly(() => revoke(disk, claim));
  }
  if (fsync) await Promise.all([disk.sync(place.shard, "folder"), disk.sync(".", "folder")]);
  if (!content) quietly(() => prune(disk, place.shard));
  return true;
}

/** Makes the change if it is wanted, waiting for other writers and revoking the claims of those that do not move. */
export async function change(disk: Disk, wanted: Change): Promise<boolean> {
  let firstSeen = new Map<string, number>();
  // Only pauses count, so a process that was itself stopped does not give up, or blame others, when it wakes.
  let waited = 0;
  for (let window = 1; waited < LONGEST_WAIT_MILLIS; window = Math.min(2 * window, LONGEST_PAUSE_MILLIS)) {
    const outcome = await attempt(disk, wanted, waited > 0);
    if (typeof outcome === "boolean") return outcome;
    firstSeen = new Map(outcome.map((rival) => [rival, firstSeen.get(rival) ?? waited]));
    for (const [rival, since] of firstSeen) {
      if (waited - since >= PATIENCE_MILLIS || isAbandoned(rival, wanted.now)) revoke(disk, rival);
    }
    const pause = 1 + Math.floor(Math.random() * window);
    await setTimeout(pause);
    waited += pause;
  }
  throw new SessionError("contention", "other processes kept a session's file locked: try again");
}
