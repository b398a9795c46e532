// Which sessions are in the wasm module's memory.
//
// JavaScript cannot tell when a request is abandoned, so the module holds only a bounded number of recent sessions.
// Each has a journal of the messages that built it. One that was pushed out, or lost with a trapped instance, is
// rebuilt from its journal when it is next used.

import { SessionError, type SessionErrorCode } from "../error.js";
import { type Asked, FAILED, Instance, type Message, type Reply, Trap } from "./instance.js";
import { randomWord } from "./random.js";

const MOST_RESIDENTS = 256;
const MOST_RESIDENT_BYTES = 4 << 20;
const MOST_CONFIGS = 32;

interface Entry {
  readonly message: Message;
  readonly now: number;
  readonly random: number;
  /** What the core was told while it handled the message. */
  answers: (readonly unknown[])[] | undefined;
}

/** A session or a job, as far as the core is concerned. */
export class Journal {
  /** The message that configures its manager. */
  readonly options: Message;
  entries: Entry[] = [];
  slot = -1;
  bytes = 0;
  /** Why it cannot be used any more. */
  failure: SessionError | undefined;

  constructor(options: Message) {
    this.options = options;
  }
}

/** The error that a failed reply describes. */
export function describedError(description: unknown): SessionError {
  const [code, message] = description as [SessionErrorCode, string];
  return new SessionError(code, message);
}

export class Core {
  readonly #compile: () => WebAssembly.Module;
  #module: WebAssembly.Module | undefined;
  #instance: Instance | undefined;
  #configs: Message[] = [];
  #nextConfig = 0;
  /** Oldest first. */
  readonly #residents = new Set<Journal>();
  #residentBytes = 0;
  #freeSlots: number[] = [];

  constructor(compile: () => WebAssembly.Module) {
    this.#compile = compile;
  }

  #ready(): Instance {
    this.#module ??= this.#compile();
    this.#instance ??= new Instance(this.#module);
    if (this.#instance.isBusy) {
      throw new SessionError("unsupported", "a serializer or an id generator cannot itself use sessions");
    }
    return this.#instance;
  }

  /** Sends a message that concerns no session. */
  ask(message: Message): unknown {
    const config = this.#nextConfig;
    let reply: Reply;
    try {
      reply = this.#ready().configure(config, message);
    } catch (error) {
      throw this.#recovered(error);
    }
    if (reply.kind === FAILED) throw describedError(reply.value);
    if (message[0] === "options") {
      this.#configs[config] = message;
      this.#nextConfig = (config + 1) % MOST_CONFIGS;
    }
    return reply.value;
  }

  /** Sends a message to a session or a job, and adds it to the journal if it `changes` anything. */
  send(journal: Journal, message: Message, now: number, changes: boolean, asked: Asked): Reply {
    if (journal.failure) throw journal.failure;
    try {
      const instance = this.#ready();
      if (journal.slot < 0) this.#rebuild(instance, journal);
      if (!changes) return instance.call(journal.slot, message, now, 0, asked);
      const entry: Entry = { message, now, random: randomWord(), answers: undefined };
      const reply = instance.call(journal.slot, message, now, entry.random, (question, argument) => {
        const answer = asked(question, argument);
        entry.answers = [...(entry.answers ?? []), answer];
        return answer;
      });
      journal.entries.push(entry);
      this.#grow(journal, instance.lastLength);
      return reply;
    } catch (error) {
      throw this.#recovered(error, journal);
    }
  }

  /** Frees a journal's slot. It can still be used. */
  release(journal: Journal): void {
    if (!this.#residents.delete(journal)) return;
    const { slot } = journal;
    this.#freeSlots.push(slot);
    this.#residentBytes -= journal.bytes;
    journal.slot = -1;
    journal.bytes = 0;
    try {
      this.#instance?.release(slot);
    } catch (error) {
      this.#recovered(error);
    }
  }

  #rebuild(instance: Instance, journal: Journal): void {
    if (!this.#configs.includes(journal.options)) this.ask(journal.options);
    journal.slot = this.#freeSlots.pop() ?? this.#residents.size;
    this.#residents.add(journal);
    instance.occupy(journal.slot, this.#configs.indexOf(journal.options));
    let bytes = 0;
    for (const { message, now, random, answers } of journal.entries) {
      let next = 0;
      instance.call(journal.slot, message, now, random, () => answers?.[next++] ?? []);
      bytes += instance.lastLength;
    }
    this.#grow(journal, bytes);
  }

  #grow(journal: Journal, bytes: number): void {
    // A slot holds a few copies of one record, however often it was told of one.
    const added = Math.min(bytes, MOST_RESIDENT_BYTES / 4 - journal.bytes);
    journal.bytes += added;
    this.#residentBytes += added;
    if (!this.#isCrowded()) return;
    for (const oldest of this.#residents) {
      if (oldest !== journal) this.release(oldest);
      if (!this.#isCrowded()) return;
    }
  }

  #isCrowded(): boolean {
    return this.#residents.size > MOST_RESIDENTS || this.#residentBytes > MOST_RESIDENT_BYTES;
  }

  /** After a trap, gives up the instance and the one journal that was in use. Returns what to throw. */
  #recovered(error: unknown, journal?: Journal): unknown {
    if (!(error instanceof Trap || error instanceof WebAssembly.RuntimeError)) return error;
    for (const resident of this.#residents) {
      resident.slot = -1;
      resident.bytes = 0;
    }
    this.#residents.clear();
    this.#residentBytes = 0;
    this.#freeSlots = [];
    this.#configs = [];
    this.#instance = undefined;
    const failure = new SessionError("internal", "the wasm core failed in this request: please report it", {
      cause: error instanceof Trap ? error.cause : error,
    });
    if (journal) journal.failure = failure;
    return failure;
  }
}
