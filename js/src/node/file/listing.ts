// Keys in the order of their paths, with one shard in memory at a time.

import type { ListQuery, Page } from "../../driver.js";
import type { Disk } from "./disk.js";
import { isShard, keyOf } from "./layout.js";

/** A page ends after the shard in which it has looked at this many names, however few matched. */
const MOST_NAMES = 10_000;

export const shards = (disk: Disk): string[] => disk.names(".").filter(isShard).sort();

export function page(disk: Disk, { prefix, cursor = "", limit }: ListQuery): Page {
  const keys: string[] = [];
  let last = cursor;
  let seen = 0;
  for (const shard of shards(disk)) {
    if (shard < cursor.slice(0, shard.length) || !disk.hasFolder(shard)) continue;
    if (seen >= MOST_NAMES) return { keys, cursor: shard };
    // Twice, because some file systems skip a name that is being replaced while they list it.
    const names = new Set([...disk.names(shard), ...disk.names(shard)]);
    seen += names.size;
    for (const name of [...names].sort()) {
      const path = `${shard}/${name}`;
      const key = path > cursor ? keyOf(shard, name) : undefined;
      if (!key?.startsWith(prefix)) continue;
      if (keys.length >= limit) return { keys, cursor: last };
      keys.push(key);
      last = path;
    }
  }
  return { keys, cursor: undefined };
}
