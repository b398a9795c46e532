#!/usr/bin/env node
// The `edgesession` command.

import { createRequire } from "node:module";
import { compose } from "./compose.js";
import { HELP } from "./help.js";
import { list, show } from "./inspect.js";
import { type Invocation, readInvocation, type StoreWords, UsageError } from "./invocation.js";
import { migrate } from "./migrate.js";
import { purge } from "./purge.js";
import { reseal } from "./reseal.js";
import { openStore, type Role, type Store } from "./store.js";
import { explain, printable, Terminal } from "./terminal.js";

const Exit = { done: 0, failed: 1, usage: 2, partly: 3 } as const;

/** Gives the number of records that failed. */
async function run(invocation: Invocation): Promise<number> {
  const terminal = new Terminal(invocation);
  const stores: Store[] = [];
  const open = async (role: Role): Promise<Store> => {
    const words = invocation.stores[stores.length] as StoreWords;
    const store = await openStore(words, role, (error) => terminal.note(explain(error)));
    stores.push(store);
    return store;
  };
  try {
    const store = await open(invocation.command === "reseal" ? "resealed" : "source");
    if (invocation.command !== "migrate")
      return await { list, show, purge, reseal }[invocation.command](store, terminal, invocation);
    return await migrate(store, await open(invocation.isDryRun ? "rehearsal" : "destination"), terminal, invocation);
  } finally {
    terminal.endProgress();
    await Promise.allSettled(stores.map((store) => store.close()));
  }
}

async function main(args: string[]): Promise<number> {
  try {
    if (args[0] === "compose" && !args.some((word) => word === "--help" || word === "-h")) {
      await compose(args.slice(1));
      return Exit.done;
    }
    const invocation = readInvocation(args, process.env);
    if (typeof invocation === "object") return (await run(invocation)) > 0 ? Exit.partly : Exit.done;
    console.log(invocation === "help" ? HELP : createRequire(import.meta.url)("../../../package.json").version);
    return Exit.done;
  } catch (error) {
    const isUsage = error instanceof UsageError || Object(error).code === "config";
    const text = `edgesession: ${explain(error)}${error instanceof UsageError ? " (see edgesession --help)" : ""}`;
    console.error(printable(args.includes("--json") ? JSON.stringify({ error: explain(error) }) : text));
    return isUsage ? Exit.usage : Exit.failed;
  }
}

// A reader such as `head` may leave early.
process.stdout.on("error", (error) => process.exit(Object(error).code === "EPIPE" ? Exit.done : Exit.failed));
process.exitCode = await main(process.argv.slice(2));
