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

/** A message that changed something, with all that its handling depended on. */
class Entry implements Asked {
  readonly message: Message;
  readonly now: number;
  readonly random: number = randomWord();
  readonly #asked: Asked;
  #answers: Message[] | undefined;

  constructor(message: Message, now: number, asked: Asked) {
    this.message = message;
    this.now = now;
    this.#asked = asked;
  }

  answer(question: string, argument: unknown): Message {
    const answer = this.#asked.answer(question, argument);
    this.#answers ??= [];
    this.#answers.push(answer);
    return answer;
  }

  /** Gives the same answers again. */
  replay(): Asked {
    let next = 0;
    return { answer: () => this.#answers?.[next++] ?? ["answer"] };
  }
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
  /** By slot. */
  #residents: (Journal | undefined)[] = [];
  /** The slots take turns at being freed, so that an abandoned session goes in the end. */
  #lastEvicted = 0;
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
      const entry = new Entry(message, now, asked);
      const reply = instance.call(journal.slot, message, now, entry.random, entry);
      journal.entries.push(entry);
      this.#grow(journal, instance.lastLength);
      return reply;
    } catch (error) {
      throw this.#recovered(error, journal);
    }
  }

  /** Frees a journal's slot. It can still be used. */
  release(journal: Journal): void {
    const { slot } = journal;
    if (slot < 0) return;
    this.#residents[slot] = undefined;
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

  /** The module only gets the message if the journal is used again, so it must need no time and ask nothing. */
  releaseAfter(journal: Journal, message: Message, asked: Asked): void {
    if (journal.failure) throw journal.failure;
    this.release(journal);
    journal.entries.push(new Entry(message, 0, asked));
  }

  #rebuild(instance: Instance, journal: Journal): void {
    if (!this.#configs.includes(journal.options)) this.ask(journal.options);
    journal.slot = this.#freeSlots.pop() ?? this.#residents.length;
    this.#residents[journal.slot] = journal;
    instance.occupy(journal.slot, this.#configs.indexOf(journal.options));
    let bytes = 0;
    for (const entry of journal.entries) {
      instance.call(journal.slot, entry.message, entry.now, entry.random, entry.replay());
      bytes += instance.lastLength;
    }
    this.#grow(journal, bytes);
  }

  #grow(journal: Journal, bytes: number): void {
    // A slot holds a few copies of one record, however often it was told of one.
    const added = Math.min(bytes, MOST_RESIDENT_BYTES / 4 - journal.bytes);
    journal.bytes += added;
    this.#residentBytes += added;
    while (this.#isCrowded()) {
      this.#lastEvicted = (this.#lastEvicted + 1) % this.#residents.length;
      const resident = this.#residents[this.#lastEvicted];
      if (resident && resident !== journal) this.release(resident);
    }
  }

  #isCrowded(): boolean {
    const count = this.#residents.length - this.#freeSlots.length;
    return count > MOST_RESIDENTS || (count > 1 && this.#residentBytes > MOST_RESIDENT_BYTES);
  }

  /** After a trap, gives up the instance and the one journal that was in use. Returns what to throw. */
  #recovered(error: unknown, journal?: Journal): unknown {
    if (!(error instanceof Trap || error instanceof WebAssembly.RuntimeError)) return error;
    for (const resident of this.#residents) {
      if (!resident) continue;
      resident.slot = -1;
      resident.bytes = 0;
    }
    this.#residents = [];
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
