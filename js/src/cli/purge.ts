// `purge`: removing the sessions that have expired, or have been idle too long.

import { type Invocation, UsageError } from "./invocation.js";
import type { Store } from "./store.js";
import type { Terminal } from "./terminal.js";
import { walk } from "./walk.js";

async function idleLimit(store: Store, time: string): Promise<number> {
  const seconds = await store.run<number>("seconds", time.toWellFormed()).catch(() => -1);
  if (seconds > 0) return seconds;
  throw new UsageError("--older-than takes a time of more than 0, such as 10d");
}

export async function purge(store: Store, terminal: Terminal, { olderThan, isDryRun }: Invocation): Promise<number> {
  const idle = olderThan === undefined ? null : await idleLimit(store, olderThan);
  const counts = { removed: 0, kept: 0 };
  const failed = await walk(
    store,
    terminal,
    (key) => store.run<boolean | null>("purge", key, idle, isDryRun),
    (isRemoved) => counts[isRemoved ? "removed" : "kept"]++,
  );
  const text = `${counts.removed} removed, ${counts.kept} kept, ${failed} failed`;
  await terminal.result({ ...counts, failed, dryRun: isDryRun }, isDryRun ? `Dry run, nothing changed: ${text}` : text);
  return failed;
}
