// An object as the holder of one key.
//
// The key is in the directory whenever it has a value. Around each change of the directory the object keeps a row with
// no value and an alarm, so that after a crash or a failed call the alarm takes the key out again.

import { sameBytes } from "../bytes.js";
import {
  CONFLICT,
  DONE,
  isMarked,
  type ObjectId,
  type ObjectNamespace,
  OVERLOADED,
  REFUSED,
  reply,
  type SwapCall,
  send,
  UNAVAILABLE,
} from "./protocol.js";
import type { ObjectState } from "./storage.js";

/** A key's place in the directory. */
interface Listing {
  key: string;
  shard: string;
  generation: number;
}

interface Row extends Listing {
  value?: Uint8Array;
  /** The write that stored the value. */
  write?: string;
  /** When to drop the value, in milliseconds by this object's clock. */
  dueAt?: number | undefined;
}

interface OwnNamespace extends ObjectNamespace {
  idFromString(id: string): ObjectId;
}

/** No key starts with a dot. */
const ROW = ".cell";
const CLEAN_UP_MILLIS = 60_000;
/** Well within a manager's default timeout, so that a shard that hangs does not fail a logout. */
const SHARD_TIMEOUT_MILLIS = 3000;
/** The runtime refuses an alarm that is centuries away. One that fires early sets the next. */
const LONGEST_ALARM_MILLIS = 365 * 86_400_000;

export class Cell {
  readonly #state: ObjectState;
  readonly #env: unknown;
  #hasRemoved = false;

  constructor(state: ObjectState, env: unknown) {
    this.#state = state;
    this.#env = env;
  }

  async read(): Promise<Response> {
    return reply(DONE, (await this.#row())?.value);
  }

  async swap(call: SwapCall, bytes: Uint8Array): Promise<Response> {
    const expected = bytes.subarray(0, call.expectedLength);
    // A view would be stored with its whole buffer.
    const next = bytes.slice(call.expectedLength);
    const row = await this.#row();
    const isRepeat = next.length > 0 ? row?.write === call.write : call.isRetry && !row?.value;
    if (isRepeat) return reply(DONE);
    if (!sameBytes(row?.value ?? new Uint8Array(), expected)) return reply(CONFLICT);
    if (row?.value) {
      await (next.length > 0 ? this.#store(row, call, next) : this.#drop(row));
      return reply(DONE);
    }
    if (next.length === 0) return reply(DONE);
    // The first attempt may have made the very session that has been ended since.
    if (call.isRetry && this.#hasRemoved) return reply(CONFLICT);
    return this.#state.blockConcurrencyWhile(async () => {
      const generation = Math.max(Date.now(), (row?.generation ?? 0) + 1);
      const listing = { key: call.key, shard: row?.shard ?? call.shard, generation };
      if (!this.#findShard(listing)) {
        return reply(REFUSED, "SessionObject needs a binding to its own namespace in the Worker that exports it");
      }
      const failure = await this.#tellShard("add", listing);
      if (!failure) await this.#store(listing, call, next, true);
      return failure ?? reply(DONE);
    });
  }

  /** May run early, late or twice. */
  async alarm(): Promise<void> {
    const row = await this.#row();
    if (!row) return;
    if (!row.value || (row.dueAt !== undefined && row.dueAt <= Date.now())) await this.#drop(row);
    else if (row.dueAt !== undefined) await this.#wakeAt(row.dueAt);
  }

  #row(): Promise<Row | undefined> {
    return this.#state.storage.get(ROW) as Promise<Row | undefined>;
  }

  #wakeAt(time: number): Promise<void> {
    return this.#state.storage.setAlarm(Math.min(time, Date.now() + LONGEST_ALARM_MILLIS));
  }

  async #store(listing: Listing, { ttl, write }: SwapCall, value: Uint8Array, isNew = false): Promise<void> {
    const { storage } = this.#state;
    const dueAt = ttl === null ? undefined : Date.now() + ttl * 1000;
    await storage.put(ROW, { ...listing, value, write, dueAt });
    if (dueAt !== undefined) {
      // Setting an alarm is billed, so an early one is left to set the next.
      const alarm = isNew ? null : await storage.getAlarm();
      if (alarm === null || alarm > dueAt) await this.#wakeAt(dueAt);
    } else if (isNew) {
      await storage.deleteAlarm();
    }
  }

  #drop({ key, shard, generation }: Listing): Promise<void> {
    const { storage } = this.#state;
    this.#hasRemoved = true;
    return this.#state.blockConcurrencyWhile(async () => {
      if (await this.#tellShard("remove", { key, shard, generation })) return;
      // Under older compatibility dates, deleteAll leaves the alarm.
      await Promise.all([storage.deleteAlarm(), storage.deleteAll()]);
    });
  }

  /** Leaves the row with no value, and changes the directory. Answers with the failure, if there is one. */
  async #tellShard(call: "add" | "remove", listing: Listing): Promise<Response | undefined> {
    await Promise.all([this.#wakeAt(Date.now() + CLEAN_UP_MILLIS), this.#state.storage.put(ROW, listing)]);
    const { key, generation } = listing;
    const shard = this.#findShard(listing);
    const patience = new AbortController();
    // Unlike AbortSignal.timeout, this leaves no timer to keep the object awake and billed.
    const timer = setTimeout(() => patience.abort(), SHARD_TIMEOUT_MILLIS);
    try {
      const answer = shard && (await send(...shard, { call, key, generation }, [], patience.signal));
      return answer?.status === DONE ? undefined : reply(UNAVAILABLE, "the directory of sessions refused a call");
    } catch (error) {
      const status = isMarked(error, "overloaded") ? OVERLOADED : UNAVAILABLE;
      return reply(status, `the directory of sessions failed: ${error}`);
    } finally {
      clearTimeout(timer);
    }
  }

  /** An object is not told its namespace, but only that one accepts the shard's id. */
  #findShard({ shard }: Listing): [ObjectNamespace, ObjectId] | undefined {
    for (const binding of [this.#env, this.#state.exports].flatMap((bindings) => Object.values(bindings ?? {}))) {
      // Any method seems to exist on a service binding.
      if (!binding?.constructor?.name.endsWith("DurableObjectNamespace")) continue;
      try {
        return [binding as OwnNamespace, (binding as OwnNamespace).idFromString(shard)];
      } catch {
        // It is another class's.
      }
    }
    return undefined;
  }
}
