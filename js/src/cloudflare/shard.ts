// An object as a shard of the directory. It stores each key with the generation of the cell that added it, so that a
// removal that arrives late cannot take out a key that was made again.

import type { ObjectStorage } from "./storage.js";

async function generationOf(storage: ObjectStorage, key: string): Promise<number> {
  return ((await storage.get(key)) as number | undefined) ?? 0;
}

export async function addKey(storage: ObjectStorage, key: string, generation: number): Promise<void> {
  if ((await generationOf(storage, key)) < generation) await storage.put(key, generation);
}

export async function removeKey(storage: ObjectStorage, key: string, generation: number): Promise<void> {
  const listed = await generationOf(storage, key);
  if (listed === 0 || listed > generation) return;
  // Only deleteAll frees an object.
  const isLast = (await storage.list({ limit: 2 })).size === 1;
  await (isLast ? storage.deleteAll() : storage.delete(key));
}

export async function listKeys(storage: ObjectStorage, prefix: string, after: string, limit: number): Promise<string> {
  const entries = await storage.list({ prefix, limit, ...(after && { startAfter: after }) });
  return JSON.stringify([...entries.keys()]);
}
