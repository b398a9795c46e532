// One instance of the wasm module: messages in, replies out.

import { decode } from "./decode.js";
import { Writer } from "./encode.js";
import { answerAboutJson } from "./json.js";
import { ENVELOPE_NESTING } from "./wire.js";

/** A name and its arguments. Null stands for "none". */
export type Message = readonly [name: string, ...args: unknown[]];

export const DONE = 0;
export const FAILED = 1;
export const WAITING = 2;

/** A result, an error's description, or the request that a job waits for. */
export interface Reply {
  readonly kind: number;
  readonly value: unknown;
}

/** Answers what the core asks while it handles a message. */
export interface Asked {
  answer(question: string, argument: unknown): Message;
}

interface Exports {
  readonly memory: WebAssembly.Memory;
  input(length: number): number;
  configure(config: number, length: number): number;
  occupy(slot: number, config: number): void;
  release(slot: number): void;
  call(slot: number, now: number, random: number, length: number): number;
}

/** A failure inside the module, after which its memory cannot be trusted. */
export class Trap extends Error {}

const MESSAGE_BYTES = 1 << 26;
/** `SHORT_INPUT_BYTES` in memory.rs. */
const SHORT_INPUT_BYTES = 8192;

export class Instance {
  readonly #exports: Exports;
  #view: Uint8Array = new Uint8Array(0);
  #numbers: DataView = new DataView(this.#view.buffer);
  #shortInput: Uint8Array = this.#view;
  #asked: Asked | undefined;
  /** The length of the last message, which is about what it added to the module's memory. */
  lastLength = 0;

  constructor(module: WebAssembly.Module) {
    const ask = (address: number): number => {
      const [question, argument] = this.#read(address).value as [string, unknown];
      return this.#write(answerAboutJson(question, argument) ?? this.#asked?.answer(question, argument));
    };
    this.#exports = new WebAssembly.Instance(module, { host: { ask } }).exports as unknown as Exports;
  }

  /** Whether the module is in the middle of a message. */
  get isBusy(): boolean {
    return this.#asked !== undefined;
  }

  #memory(): Uint8Array {
    // Growing the memory detaches every view of it.
    if (this.#view.length === 0) {
      const { buffer } = this.#exports.memory;
      this.#view = new Uint8Array(buffer);
      this.#numbers = new DataView(buffer);
      this.#shortInput = new Uint8Array(buffer, this.#exports.input(0), SHORT_INPUT_BYTES);
    }
    return this.#view;
  }

  #write(message: unknown): number {
    this.#memory();
    const writer = new Writer(this.#shortInput, MESSAGE_BYTES);
    writer.value(message, ENVELOPE_NESTING);
    const { bytes, length } = writer;
    if (bytes === this.#shortInput) return length;
    try {
      const address = this.#exports.input(length) >>> 0;
      this.#memory().set(bytes.subarray(0, length), address);
    } catch (cause) {
      throw new Trap("", { cause });
    }
    return length;
  }

  #read(signedAddress: number): Reply {
    const memory = this.#memory();
    const address = signedAddress >>> 0;
    const length = this.#numbers.getUint32(address, true);
    return { kind: memory[address + 4] as number, value: decode(memory, address + 5, address + 5 + length) };
  }

  configure(config: number, message: Message): Reply {
    const length = this.#write(message);
    let address: number;
    try {
      address = this.#exports.configure(config, length);
    } catch (cause) {
      throw new Trap("", { cause });
    }
    return this.#read(address);
  }

  occupy(slot: number, config: number): void {
    this.#exports.occupy(slot, config);
  }

  release(slot: number): void {
    this.#exports.release(slot);
  }

  call(slot: number, message: Message, now: number, random: number, asked: Asked): Reply {
    this.lastLength = this.#write(message);
    this.#asked = asked;
    let address: number;
    try {
      address = this.#exports.call(slot, now, random, this.lastLength);
    } catch (cause) {
      throw new Trap("", { cause });
    } finally {
      this.#asked = undefined;
    }
    return this.#read(address);
  }
}
