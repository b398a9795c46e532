// Runs the components in this process, through the bindings that jco generates.

import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { transpile, writeFiles } from "@bytecodealliance/jco-transpile";

export const repository = fileURLToPath(new URL("../../../", import.meta.url));

const scratch = mkdtempSync(join(tmpdir(), "edgesession-wasi-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** A folder that is removed when the process ends. */
export const temporaryFolder = () => mkdtempSync(join(scratch, "folder-"));

let draws = 0;

/** Clocks on which a sleep takes no time, and randomness that is the same in each run. */
export function fakeWasi(clock = { millis: Date.UTC(2030, 0, 1) }) {
  class Pollable {
    constructor(nanos) {
      this.millis = Number(nanos / 1_000_000n);
    }

    block() {
      clock.millis += this.millis;
      clock.onSleep?.();
    }
  }
  return {
    "wasi:io/poll": { Pollable },
    "wasi:clocks/wall-clock": { now: () => ({ seconds: BigInt(Math.floor(clock.millis / 1000)), nanoseconds: 0 }) },
    "wasi:clocks/monotonic-clock": {
      now: () => BigInt(clock.millis) * 1_000_000n,
      subscribeDuration: (nanos) => new Pollable(nanos),
    },
    "wasi:random/random": { getRandomU64: () => createHash("sha256").update(`${draws++}`).digest().readBigUInt64LE() },
  };
}

/** Returns a function that makes an instance of a component in dist/ from its imports. */
export async function loadComponent(name) {
  const outDir = temporaryFolder();
  const options = { name, outDir, instantiation: "sync", emitTypescriptDeclarations: false };
  const { files } = await transpile(join(repository, "dist", `${name}.wasm`), options);
  await writeFiles({ ...files, [join(outDir, "package.json")]: Buffer.from('{"type":"module"}') });
  const { instantiate } = await import(pathToFileURL(join(outDir, `${name}.js`)));
  const modules = {};
  const moduleOf = (file) => (modules[file] ??= new WebAssembly.Module(readFileSync(join(outDir, file))));
  return (imports) => instantiate(moduleOf, imports);
}

/** The error value that a call returns. A trap, or no error, fails the test. */
export function errorOf(call) {
  try {
    call();
  } catch (error) {
    if (error instanceof Error) throw error;
    return error;
  }
  throw new Error(`no error from ${call}`);
}
