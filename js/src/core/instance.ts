// One instance of the wasm module: messages in, replies out.

import { decode } from "./decode.js";
import { encodeBriefly } from "./encode.js";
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
export type Asked = (question: string, argument: unknown) => readonly unknown[];

interface Exports {
  readonly memory: WebAssembly.Memory;
  input(length: number): number;
  configure(config: number): number;
  occupy(slot: number, config: number): void;
  release(slot: number): void;
  call(slot: number, now: number): number;
}

/** A failure inside the module, after which its memory cannot be trusted. */
export class Trap extends Error {}

const MESSAGE_BYTES = 1 << 26;

export class Instance {
  readonly #exports: Exports;
  #view: Uint8Array;
  #asked: Asked | undefined;
  /** The length of the last message, which is about what it added to the module's memory. */
  lastLength = 0;

  constructor(module: WebAssembly.Module) {
    const ask = (address: number): void => {
      const [question, argument] = this.#read(address).value as [string, unknown];
      this.#write(answerAboutJson(question, argument) ?? this.#asked?.(question, argument));
    };
    this.#exports = new WebAssembly.Instance(module, { host: { ask } }).exports as unknown as Exports;
    this.#view = new Uint8Array(this.#exports.memory.buffer);
  }

  /** Whether the module is in the middle of a message. */
  get isBusy(): boolean {
    return this.#asked !== undefined;
  }

  #memory(): Uint8Array {
    // Growing the memory detaches every view of it.
    if (this.#view.length === 0) this.#view = new Uint8Array(this.#exports.memory.buffer);
    return this.#view;
  }

  #write(message: unknown): number {
    const bytes = encodeBriefly(message, ENVELOPE_NESTING, MESSAGE_BYTES);
    try {
      const address = this.#exports.input(bytes.length) >>> 0;
      this.#memory().set(bytes, address);
    } catch (cause) {
      throw new Trap("", { cause });
    }
    return bytes.length;
  }

  #read(signedAddress: number): Reply {
    const memory = this.#memory();
    const address = signedAddress >>> 0;
    let length = 0;
    for (let at = 3; at >= 0; at--) length = length * 256 + (memory[address + at] as number);
    return { kind: memory[address + 4] as number, value: decode(memory, address + 5, address + 5 + length) };
  }

  configure(config: number, message: Message): Reply {
    this.#write(message);
    let address: number;
    try {
      address = this.#exports.configure(config);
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

  call(slot: number, message: Message, now: number, asked: Asked): Reply {
    this.lastLength = this.#write(message);
    this.#asked = asked;
    let address: number;
    try {
      address = this.#exports.call(slot, now);
    } catch (cause) {
      throw new Trap("", { cause });
    } finally {
      this.#asked = undefined;
    }
    return this.#read(address);
  }
}
