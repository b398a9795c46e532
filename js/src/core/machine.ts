// One session or job: its messages to the core, and the answers to what the core needs.

import type { Awaitable, Driver } from "../driver.js";
import { SessionError } from "../error.js";
import type { HeaderEdit, HeaderReader, RequestView } from "../http.js";
import type { Serializer } from "../options.js";
import { type Core, describedError, Journal } from "./core.js";
import { decode } from "./decode.js";
import { snapshot } from "./encode.js";
import { type Asked, DONE, type Message, type Reply, WAITING } from "./instance.js";
import { randomBytes } from "./random.js";
import { callStore, isPromise, type StoreRequest } from "./store.js";
import { ENVELOPE_NESTING } from "./wire.js";

/** What a manager's sessions have in common. */
export interface Context {
  readonly core: Core;
  /** The message that configures the core for this manager. */
  readonly options: Message;
  readonly driver: Driver;
  /** In milliseconds. */
  readonly timeout: number;
  /** The headers of a response that the core needs to see. */
  readonly responseHeaders: readonly string[];
  /** What an idle session's response needs, if it has no Vary header. */
  readonly idleEdits: readonly HeaderEdit[];
  readonly clock: () => number;
  readonly onError: (error: SessionError) => unknown;
  readonly serializer: Serializer | undefined;
  readonly generateId: (() => string) | undefined;
}

/** The function of an `update`, from a value to its successor's bytes. */
export type Updater = (current: unknown) => Uint8Array | null;

type JobRequest =
  | StoreRequest
  | [name: "replace", next: Uint8Array | null, now: number, dropAt: number | null]
  | [name: "sleep", millis: number]
  | [name: "rerun", number, Uint8Array | null];

/** A value, or how a thrown error counts and its number. */
type Answer = [name: "answer", value: unknown] | [name: "answer", kind: "store" | "damaged" | "final", number: number];

/** A long-lived session trades its journal for a checkpoint at this length. */
const LONG_JOURNAL = 32;
/** More than a scheme, a host name and a port take. */
const ORIGIN_LENGTH = 300;

export class Machine implements Asked {
  readonly context: Context;
  readonly request: RequestView | undefined;
  readonly updaters: Updater[] = [];
  /** Whether the session was ever edited, and so is likely to need its cookie sent. */
  isEdited = false;
  /** Whether the core found that a commit would store and send nothing, and the session has only been read since. */
  isIdle = false;
  readonly #journal: Journal;
  /** The core knows these only by their numbers. */
  readonly #thrown: unknown[] = [];
  /** What a `replace` is a swap of. */
  #lastKey = "";
  #lastRead: Uint8Array | null = null;
  #reports: unknown[] | undefined;
  #running: Promise<unknown> | undefined;

  constructor(context: Context, request?: RequestView) {
    this.context = context;
    this.request = request;
    this.#journal = new Journal(context.options);
  }

  /** Sends a message that changes nothing and needs no time. */
  read(message: Message, now = 0): unknown {
    return this.#result(this.#send(message, now, false));
  }

  /** Sends a message that changes the session in memory. */
  edit(message: Message): unknown {
    this.isEdited = true;
    return this.#result(this.#send(message, this.now(), true));
  }

  /** Runs a job, after any that is still running. It only returns a promise if something had to be awaited. */
  run(message: Message): Awaitable<unknown> {
    const outcome = this.#running ? this.#beginAfter(this.#running, message) : this.#drive(message);
    if (!isPromise(outcome)) return outcome;
    const running = (outcome as Promise<unknown>).finally(() => {
      if (this.#running === running) this.#running = undefined;
    });
    this.#running = running;
    return running;
  }

  /** A message that carries a response's headers, and enough of the request's URL to tell its host. */
  about(name: string, headers: HeaderReader): Message {
    const message: [string, ...unknown[]] = [name];
    for (const header of this.context.responseHeaders) message.push(headers.get(header));
    message.push(this.request?.url().slice(0, ORIGIN_LENGTH).toWellFormed() ?? "");
    return message;
  }

  /** Whether a job is waiting for the store. */
  get isRunning(): boolean {
    return this.#running !== undefined;
  }

  /** Says that this will probably not be used again. */
  release(): void {
    this.context.core.release(this.#journal);
  }

  /** `release`, with a last message whose reply is known. */
  releaseAfter(message: Message): void {
    this.isIdle = false;
    this.context.core.releaseAfter(this.#journal, message, this);
  }

  now(): number {
    const seconds = Math.floor(this.context.clock() / 1000);
    if (Math.abs(seconds) < 2 ** 43) return seconds;
    throw new SessionError("config", "clock must return milliseconds since 1970");
  }

  report(error: unknown): void {
    // A failing handler must not fail the request that it is told about.
    const fallBack = (failure: unknown): void => console.error(failure);
    try {
      const outcome = this.context.onError(error as SessionError);
      if (isPromise(outcome)) outcome.then(undefined, fallBack);
    } catch (failure) {
      fallBack(failure);
    }
  }

  #send(message: Message, now: number, changes: boolean): Reply {
    if (changes) this.isIdle = false;
    const reply = this.context.core.send(this.#journal, message, now, changes, this);
    const reports = this.#reports;
    this.#reports = undefined;
    // The handler may use sessions, so it waits until the core has returned.
    if (reports) for (const description of reports) this.report(this.#error(description));
    return reply;
  }

  #result({ kind, value }: Reply): unknown {
    if (kind === DONE) return value;
    throw this.#error(value);
  }

  #error(description: unknown): unknown {
    return typeof description === "number" ? this.#thrown[description] : describedError(description);
  }

  #beginAfter(earlier: Promise<unknown>, message: Message): Promise<unknown> {
    const begin = (): Awaitable<unknown> => this.#drive(message);
    return earlier.then(begin, begin);
  }

  #drive(message: Message): Awaitable<unknown> {
    const now = this.now();
    let reply = this.#send(message, now, true);
    while (reply.kind === WAITING) {
      const answer = this.#perform(reply.value as JobRequest);
      if (isPromise(answer)) return answer.then((late) => this.#drive(late));
      reply = this.#send(answer, now, true);
    }
    const result = this.#result(reply);
    if (this.#journal.entries.length > LONG_JOURNAL) this.#checkpoint();
    return result;
  }

  #checkpoint(): void {
    const checkpoint = this.read(["checkpoint"]);
    if (checkpoint === null) return;
    this.release();
    this.#journal.entries = [];
    this.edit(["restore", checkpoint]);
    this.updaters.length = 0;
    this.#thrown.length = 0;
  }

  #perform(request: JobRequest): Answer | Promise<Answer> {
    if (request[0] === "sleep")
      return new Promise((resolve) => setTimeout(() => resolve(["answer", null]), request[1]));
    if (request[0] === "rerun") {
      const [, number, current] = request;
      try {
        return ["answer", (this.updaters[number] as Updater)(current ? decode(current) : undefined)];
      } catch (error) {
        return this.#keep("final", error);
      }
    }
    if (request[0] !== "replace") return this.#callStore(request);
    return this.#callStore(["swap", this.#lastKey, this.#lastRead, request[1], request[2], request[3]]);
  }

  #callStore(request: StoreRequest): Answer | Promise<Answer> {
    try {
      const answer = callStore(this.context.driver, request, this.context.timeout);
      if (!isPromise(answer)) return this.#storeAnswer(request, answer);
      return (answer as Promise<unknown>).then(
        (value) => this.#storeAnswer(request, value),
        (error: unknown) => this.#storeFailure(error),
      );
    } catch (error) {
      return this.#storeFailure(error);
    }
  }

  #storeAnswer(request: StoreRequest, value: unknown): Answer {
    if (request[0] === "read") {
      this.#lastKey = request[1] ?? "";
      this.#lastRead = (value as (Uint8Array | null)[])[0] ?? null;
    }
    return ["answer", value];
  }

  #storeFailure(cause: unknown): Answer {
    if (cause instanceof SessionError) return this.#keep("final", cause);
    const message = "the session store failed: see the cause, and try again";
    return this.#keep("store", new SessionError("store", message, { cause }));
  }

  #keep(kind: "store" | "damaged" | "final", error: unknown): Answer {
    return ["answer", kind, this.#thrown.push(error) - 1];
  }

  answer(question: string, argument: unknown): Answer {
    try {
      return ["answer", this.#lookUp(question, argument) ?? null];
    } catch (cause) {
      if (question === "deserialize") {
        return this.#keep("damaged", new SessionError("damaged", "the serializer could not read a record", { cause }));
      }
      const code = question === "random" ? "internal" : "invalid";
      return this.#keep("final", new SessionError(code, `the "${question}" function failed: see the cause`, { cause }));
    }
  }

  #lookUp(question: string, argument: unknown): unknown {
    const { serializer, generateId } = this.context;
    switch (question) {
      case "random":
        return randomBytes(argument as number);
      case "request":
        return this.request?.header(argument as string)?.toWellFormed();
      case "url":
        return this.request?.url().toWellFormed();
      case "id":
        return generateId?.().toWellFormed();
      case "serialize": {
        const written = serializer?.serialize(decode(argument as Uint8Array) as Record<string, unknown>);
        if (typeof written === "string") return new TextEncoder().encode(written);
        if (ArrayBuffer.isView(written)) return new Uint8Array(written);
        throw new TypeError("serialize must return a string or a Uint8Array");
      }
      case "deserialize":
        return snapshot("record", serializer?.deserialize(argument as Uint8Array), ENVELOPE_NESTING);
      default:
        this.#reports = [...(this.#reports ?? []), argument];
        return null;
    }
  }
}
