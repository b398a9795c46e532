// The module's host: it runs jobs, and makes the calls that they wait for.

import { asciiText, sameBytes } from "../bytes.js";
import type { Awaitable, Driver } from "../driver.js";
import { SessionError } from "../error.js";
import type { RequestView } from "../http.js";
import { type Append, shortcutsOf } from "../shortcuts.js";
import type { HeaderEdit, Host, Job, JobOf, Manager } from "../wasm/core.js";
import { isPromise } from "./awaitable.js";
import { Call, checkedBytes, checkedPage, checkedSwap } from "./call.js";
import { decode } from "./decode.js";
import { type Core, errorOf, type Instance, isFailure, type Settings } from "./instance.js";

/** What a job needs. */
export interface HostContext {
  readonly core: Core;
  readonly driver: Driver;
  /** In milliseconds. */
  readonly timeout: number;
  readonly clock: () => number;
  readonly onError: (error: SessionError) => unknown;
  readonly generateId?: (() => string) | undefined;
}

/** What a manager's sessions have in common. */
export interface Context extends HostContext {
  readonly settings: Settings;
  /** What a response with no cookie and no cache headers needs: with no session, and with one. */
  readonly plainEdits: readonly [HeaderEdit[], HeaderEdit[]];
}

/** The function of an `update`, from a value to its successor's bytes. */
export type Updater = (current: unknown) => Uint8Array | undefined;

export class JobHost<Of extends HostContext = Context> implements Host {
  readonly context: Of;
  readonly request: RequestView | undefined;
  readonly updaters: Updater[] = [];
  /** The trap after which this cannot be used. */
  #trap: SessionError | undefined;
  #calls: Pick<Call<unknown>, "make">[] = [];
  #warnings: unknown[] | undefined;
  /** A write usually expects this, and so needs no copy of it. */
  #lastRead: Uint8Array | undefined;
  #lastKey = "";
  #wake: (() => void) | undefined;

  constructor(context: Of, request?: RequestView) {
    this.context = context;
    this.request = request;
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

  /** Comes before each call into an instance, and `leave` after it. */
  enter(): void {
    if (this.#trap) throw this.#trap;
    this.context.core.enter();
  }

  leave(): void {
    this.context.core.leave();
    const warnings = this.#warnings;
    if (!warnings) return;
    this.#warnings = undefined;
    // The handler may use sessions, so it waits until the module has returned.
    for (const warning of warnings) this.report(errorOf(warning));
  }

  /** The error for what a call into an instance threw. */
  failed(instance: Instance, thrown: unknown): unknown {
    if (isFailure(thrown)) return errorOf(thrown);
    this.#trap = instance.trapped(thrown);
    return this.#trap;
  }

  /**
   * Runs the job that `begin` gives, and gives what `end` makes of it. Both must call the instance and do nothing else
   * that can throw. It only returns a promise if something had to be awaited.
   */
  run<Work extends Job, Result>(
    begin: (instance: Instance) => Work,
    end: (job: Work, instance: Instance) => Result,
    instance: Instance = this.context.core.current(),
    begun?: Work,
  ): Awaitable<Result> {
    const now = this.now();
    for (let job = begun; ; ) {
      this.enter();
      try {
        job ??= begin(instance);
        if (job.step(now)) return end(job, instance);
      } catch (thrown) {
        throw this.failed(instance, thrown);
      } finally {
        this.leave();
      }
      const answered = this.#makeCalls();
      if (!answered) continue;
      instance.retireIfFull();
      return answered.then(() => this.run(begin, end, instance, job));
    }
  }

  #makeCalls(): Promise<unknown> | undefined {
    const calls = this.#calls;
    const { timeout } = this.context;
    if (calls.length === 1) return calls.pop()?.make(timeout);
    const waiting = calls.splice(0).map((call) => call.make(timeout));
    return waiting.some((answer) => answer) ? Promise.all(waiting) : undefined;
  }

  protected note<Result, Answer>(
    ask: () => Awaitable<Answer>,
    check?: (answer: Answer) => Result,
  ): Call<Result, Answer> {
    const call = new Call(ask, check);
    this.#calls.push(call);
    return call;
  }

  #key(ascii: Uint8Array): string {
    const last = this.#lastKey;
    let same = 0;
    while (same < last.length && last.charCodeAt(same) === ascii[same]) same++;
    if (same !== last.length || same !== ascii.length) this.#lastKey = asciiText(ascii);
    return this.#lastKey;
  }

  read(keyBytes: Uint8Array): ReturnType<Host["read"]> {
    const key = this.#key(keyBytes);
    const keep = (answer: unknown): Uint8Array | undefined => {
      const bytes = checkedBytes(answer);
      this.#lastRead = bytes ?? this.#lastRead;
      return bytes;
    };
    return this.note(() => this.context.driver.read(key), keep);
  }

  swap(
    keyBytes: Uint8Array,
    expected: Uint8Array | undefined,
    next: Uint8Array | undefined,
    now: number,
    dropAt: number | undefined,
    then: object | undefined,
  ): ReturnType<Host["swap"]> {
    const key = this.#key(keyBytes);
    const before = sameBytes(expected, this.#lastRead) ? this.#lastRead : expected?.slice();
    const after = next?.slice();
    const { driver } = this.context;
    const shortcuts = then && shortcutsOf(driver);
    if (!shortcuts) return this.note(() => driver.swap(key, before, after, { now, dropAt }), checkedSwap);
    const swap = () => shortcuts.swapThenAppend([key, before, after, { now, dropAt }], then as Append);
    return this.note(swap, (answer) => (answer === "appending" ? 2 : checkedSwap(answer)));
  }

  entry(key: string, list: Uint8Array, limit: number, now: number, dropAt: number | undefined): Append {
    return { key, list: list.slice(), limit, now, dropAt };
  }

  append(entry: object): ReturnType<Host["append"]> {
    return this.note(() => shortcutsOf(this.context.driver)?.append(entry as Append) ?? false, Boolean);
  }

  list(prefix: string, cursor: string | undefined, limit: number, now: number): ReturnType<Host["list"]> {
    return this.note(() => this.context.driver.list({ prefix, cursor, limit, now }), checkedPage);
  }

  sleep(millis: number): ReturnType<Host["sleep"]> {
    return this.note(() => new Promise((resolve) => setTimeout(resolve, millis)));
  }

  wait(millis: number): ReturnType<Host["wait"]> {
    const woken = new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
    const call = new Call(
      () => woken,
      () => {},
    );
    this.#calls.push({ make: () => call.make(millis) });
    return call;
  }

  wake(): void {
    this.#wake?.();
  }

  rerun(updater: number, current: Uint8Array | undefined): ReturnType<Host["rerun"]> {
    const bytes = current?.slice();
    return this.note(() => (this.updaters[updater] as Updater)(bytes && decode(bytes)));
  }

  generateId(): string {
    try {
      return this.context.generateId?.().toWellFormed() ?? "";
    } catch (cause) {
      throw new SessionError("invalid", 'the "id" function failed: see the cause', { cause });
    }
  }

  warn(failure: unknown): void {
    this.#warnings = [...(this.#warnings ?? []), failure];
  }
}

/** Runs a job of a manager. */
export async function runJob<Result>(
  context: Context,
  begin: (manager: Manager, host: Host) => JobOf<Result>,
): Promise<Result> {
  const host = new JobHost(context);
  return host.run(
    (instance) => begin(instance.manager(context.settings), host),
    (job) => job.intoResult() as Result,
  );
}
