// What the operator sees: results on standard output, and progress and problems on standard error.

import { once } from "node:events";
import type { Invocation } from "./invocation.js";
import type { Identity } from "./store.js";

/** Enough to tell sessions apart, and for `show`. */
export const SHORT_HANDLE = 16;
const REDRAW_MILLIS = 250;
const LOG_MILLIS = 10_000;
const LOG_RECORDS = 10_000;

/** An error's message and those of its causes. */
export function explain(error: unknown): string {
  const { message, cause, code } = Object(error);
  const own = String(message || code || error).replace(": see the cause, and try again", "");
  return cause ? `${own}: ${explain(cause)}` : own;
}

/** Visitors choose some of what is stored, and must not get to steer a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

async function write(stream: NodeJS.WriteStream, line: string): Promise<void> {
  if (!stream.write(`${line}\n`)) await once(stream, "drain");
}

export class Terminal {
  readonly #invocation: Invocation;
  #shownAt = performance.now();
  #shownCount = 0;
  #hasOpenLine = false;

  constructor(invocation: Invocation) {
    this.#invocation = invocation;
  }

  /** How a session appears in JSON. */
  fields({ handle, id }: Identity): Partial<Identity> {
    return this.#invocation.showsIds ? { handle, id } : { handle };
  }

  /** Writes `data` under `--json`, and otherwise the text, if there is one. */
  async result(data: object | undefined, text: string | undefined): Promise<void> {
    this.endProgress();
    const line = this.#invocation.isJson ? data && printable(JSON.stringify(data)) : text;
    if (line !== undefined) await write(process.stdout, line);
  }

  async note(message: string): Promise<void> {
    await this.#aside({ note: message }, message);
  }

  async problem(identity: Identity, error: unknown): Promise<void> {
    const id = this.#invocation.showsIds && identity.id ? ` (id ${identity.id})` : "";
    const data = { ...this.fields(identity), code: Object(error).code, error: explain(error) };
    await this.#aside(data, `session ${identity.handle.slice(0, SHORT_HANDLE)}${id}: ${data.error}`);
  }

  async progress(count: number): Promise<void> {
    const waited = performance.now() - this.#shownAt;
    const redraws = process.stderr.isTTY && !this.#invocation.isJson;
    const isDue = redraws ? waited >= REDRAW_MILLIS : waited >= LOG_MILLIS || count - this.#shownCount >= LOG_RECORDS;
    if (this.#invocation.isQuiet || !isDue) return;
    [this.#shownAt, this.#shownCount] = [performance.now(), count];
    const text = `${count} records so far`;
    if (!redraws) return this.#aside({ progress: count }, text);
    process.stderr.write(`\r${text}`);
    this.#hasOpenLine = true;
  }

  endProgress(): void {
    if (this.#hasOpenLine) process.stderr.write("\r\x1b[K");
    this.#hasOpenLine = false;
  }

  async #aside(data: object, text: string): Promise<void> {
    this.endProgress();
    await write(process.stderr, printable(this.#invocation.isJson ? JSON.stringify(data) : `edgesession: ${text}`));
  }
}
