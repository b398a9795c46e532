// A session's values as plain, changeable objects.
//
// A primitive goes straight to the session and comes straight from it. An object can change behind our back, so it is
// held, and compared with what it was when it was read. It is never compared with the session's value: that may be
// another request's by now, and writing ours over it would lose that request's change.

import type { Session } from "../session.js";
import { isSame, storable } from "./storable.js";

const ASSIGNED = Symbol("assigned");

interface Held {
  readonly value: unknown;
  /** A copy of what the session last had of it, or `ASSIGNED` if it has yet to get it. */
  known: unknown;
}

function canChange(value: unknown): boolean {
  return typeof value === "object" ? value !== null : typeof value === "function";
}

export class Values {
  /** Undefined once these values are a leftover of `regenerate` or `destroy`. */
  #session: Session | undefined;
  readonly #held = new Map<string, Held>();
  /** Whether the application has the full session too, and may have changed or deleted it. */
  isShared = false;
  /** Whether the session may have changed since this was last reset. */
  hasChanged = false;

  constructor(session: Session) {
    this.#session = session;
  }

  get isDetached(): boolean {
    return this.#session === undefined;
  }

  get #live(): Session | undefined {
    return this.isShared && this.#session?.isEmpty ? undefined : this.#session;
  }

  get(name: string): unknown {
    const held = this.#held.get(name);
    if (!this.#session || (held && (!this.isShared || held.known === ASSIGNED))) return held?.value;
    const value = this.#live?.get(name);
    if (held && (isSame(held.known, value) || (this.#live && this.#save(name, held)))) return held.value;
    if (canChange(value)) this.#held.set(name, { value, known: storable(name, value) });
    else this.#held.delete(name);
    return value;
  }

  set(name: string, value: unknown): void {
    if (this.#session && !canChange(value)) {
      this.#session.set(name, storable(name, value));
      this.#held.delete(name);
      this.hasChanged = true;
    } else if (value === undefined || this.#held.get(name)?.value !== value) {
      this.#held.set(name, { value, known: ASSIGNED });
    }
  }

  names(): string[] {
    const assigned = [...this.#held].filter(([, held]) => held.known === ASSIGNED || !this.isShared || !this.#session);
    const names = new Set([...(this.#live?.keys() ?? []), ...assigned.map(([name]) => name)]);
    return [...names].filter((name) => this.get(name) !== undefined);
  }

  /** Gives the session the objects that have changed. */
  sync(): void {
    if (this.#held.size === 0 || !this.#live) return;
    for (const [name, held] of this.#held) this.#save(name, held);
  }

  #save(name: string, held: Held): boolean {
    const value = storable(name, held.value);
    if (isSame(held.known, value)) return false;
    this.#session?.set(name, value);
    held.known = value;
    this.hasChanged = true;
    return true;
  }

  /** Drops the held objects, so that they are neither saved nor read again. */
  forget(): void {
    this.#held.clear();
  }

  /** Reads every value, so that all of them are still there after `detach`. */
  holdAll(): void {
    for (const name of new Set([...this.#held.keys(), ...(this.#live?.keys() ?? [])])) {
      try {
        const value = this.get(name);
        if (!this.#held.has(name)) this.#held.set(name, { value, known: value });
      } catch {
        // A bad value must not stand in the way of a logout.
      }
    }
  }

  /** Cuts these values off from the session. */
  detach(): void {
    this.#session = undefined;
  }
}
