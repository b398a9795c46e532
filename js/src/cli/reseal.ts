// `reseal`: encrypting every record with the first key.

import { type Invocation, UsageError } from "./invocation.js";
import type { Store } from "./store.js";
import type { Terminal } from "./terminal.js";
import { walk } from "./walk.js";

async function dropFormerIndexes(store: Store, isDryRun: boolean): Promise<number> {
  let [dropped, cursor]: [number, string | null] = [0, null];
  do {
    const page: [number, string | null] = await store.run((manager, host) =>
      manager.dropFormerIndexes(host, cursor, isDryRun),
    );
    dropped += page[0];
    cursor = page[1];
  } while (cursor !== null);
  return dropped;
}

export async function reseal(store: Store, terminal: Terminal, { isDryRun, stores }: Invocation): Promise<number> {
  if (!stores[0]?.encryptionKeys) throw new UsageError("reseal needs the keys, in EDGESESSION_ENCRYPTION_KEYS");
  const counts = { resealed: 0, unchanged: 0 };
  const failed = await walk(
    store,
    terminal,
    (key) => store.run((manager, host) => manager.reseal(host, key, isDryRun)),
    (isResealed) => counts[isResealed ? "resealed" : "unchanged"]++,
  );
  // A record that failed is still found through its former list.
  const listsRemoved = failed > 0 ? 0 : await dropFormerIndexes(store, isDryRun);
  const text = `${counts.resealed} resealed, ${counts.unchanged} unchanged, ${failed} failed, ${listsRemoved} former user lists removed`;
  const result = { ...counts, failed, listsRemoved, dryRun: isDryRun };
  await terminal.result(result, isDryRun ? `Dry run, nothing changed: ${text}` : text);
  return failed;
}
