// Freeing due keys and what crashed writers left, a few at a time.

import { attempt, prune } from "./cell.js";
import { type Disk, quietly } from "./disk.js";
import { HEADER_BYTES, headerOf, keyOf, type Place, placeOf } from "./layout.js";
import { shards } from "./listing.js";
import { claims, isAbandoned, LOCKS, revoke } from "./lock.js";

/** A step opens one shard or looks at one file. */
const STEPS = 64;
/** A process may serve only one request, so its first sweep is short, and waits for a new key. */
const FIRST_STEPS = 16;
const CREATIONS_BETWEEN_SWEEPS = 16;
const SECONDS_BETWEEN_SWEEPS = 10;
/** While one step in this many frees a file, every write sweeps. */
const BACKLOG_RATIO = 8;
const DAMAGED_KEPT_SECONDS = 30 * 24 * 3600;

/** From a random start, so that short-lived processes cover the store between them. */
function rotated(names: string[]): string[] {
  const start = Math.floor(Math.random() * names.length);
  return [...names.slice(start), ...names.slice(0, start)];
}

export class Sweep {
  readonly #disk: Disk;
  /** What is left of this round, and of the shard that it is in. */
  #shards: string[] = [];
  #shard = "";
  #names: string[] = [];
  #sweptAt: number | undefined;
  #hasSwept = false;
  #creationsLeft = 1;

  constructor(disk: Disk) {
    this.#disk = disk;
  }

  async afterWrite(now: number, isCreation: boolean): Promise<void> {
    if (isCreation) this.#creationsLeft--;
    this.#sweptAt ??= now;
    const isTime = Math.abs(now - this.#sweptAt) >= SECONDS_BETWEEN_SWEEPS;
    if (isTime || this.#creationsLeft <= 0) await this.run(now, this.#hasSwept ? STEPS : FIRST_STEPS);
  }

  /** Never fails: one file that cannot be freed must not stop the others, or the write that the sweep rides on. */
  async run(now: number, steps: number = STEPS): Promise<void> {
    this.#sweptAt = now;
    this.#hasSwept = true;
    this.#creationsLeft = CREATIONS_BETWEEN_SWEEPS;
    quietly(() => this.#revokeAbandoned(now));
    let hasRestarted = false;
    let freed = 0;
    for (let step = 0; step < steps; step++) {
      try {
        const name = this.#names.pop();
        if (name !== undefined) {
          if (await this.#free(keyOf(this.#shard, name), now)) freed++;
        } else if (this.#shards.length > 0) {
          this.#enter(this.#shards.pop() as string);
        } else if (hasRestarted) {
          break;
        } else {
          hasRestarted = true;
          this.#shards = rotated(shards(this.#disk));
          if (this.#shards.length === 0) this.#disk.removeFolder(LOCKS);
        }
      } catch {}
    }
    if (freed * BACKLOG_RATIO >= steps) this.#creationsLeft = 0;
  }

  #revokeAbandoned(now: number): void {
    if (!this.#disk.hasFolder(LOCKS)) return;
    const abandoned = claims(this.#disk, "").filter((claim) => isAbandoned(claim, now));
    for (const claim of abandoned.slice(0, STEPS)) quietly(() => revoke(this.#disk, claim));
  }

  #enter(shard: string): void {
    if (!this.#disk.hasFolder(shard)) return;
    this.#shard = shard;
    this.#names = rotated(this.#disk.names(shard));
    if (this.#names.length === 0) prune(this.#disk, shard);
  }

  async #free(key: string | undefined, now: number): Promise<boolean> {
    if (!key) return false;
    const place = placeOf(key);
    const isWanted = (): boolean => this.#isDue(place, now);
    return (await attempt(this.#disk, { place, isWanted, content: undefined, now, fsync: false })) === true;
  }

  #isDue({ shard, path }: Place, now: number): boolean {
    const start = this.#disk.hasFolder(shard) && this.#disk.read(path, HEADER_BYTES);
    if (!start) return false;
    const header = headerOf(start);
    if (header) return header.dropAt !== undefined && header.dropAt <= now;
    const status = this.#disk.status(path);
    return status !== undefined && status.mtimeMs / 1000 + DAMAGED_KEPT_SECONDS <= now;
  }
}
