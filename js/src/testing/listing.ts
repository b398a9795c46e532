// What `list` promises. Any page may be empty, and keys may come in any order.

import { type Cases, demand, demandKeys, upTo } from "./trial.js";

export const listingCases: Cases = {
  async "a listing of nothing ends"(trial) {
    demandKeys(await trial.list(trial.prefix, 1), []);
    const [key = ""] = await trial.fill(["gone"]);
    await trial.write(key, key, undefined);
    demandKeys(await trial.list(trial.prefix, 500), []);
  },

  async "pages keep to their limit and give each key once"(trial) {
    const keys = await trial.fill(upTo(24));
    for (const limit of [1, 5, 12, 23, 24, 500]) demandKeys(await trial.list(trial.prefix, limit), keys);
  },

  async "a prefix is matched exactly, with no wildcard and in its own case"(trial) {
    const keys = await trial.fill(["a", "a_", "a_1", "ab1", "a.1", "a-1", "A_1", "az", "aZ", "b", "ba_1"]);
    for (const start of ["a", "a_", "a.", "a-", "A", "a_1", "az", "_", "a_12"]) {
      const prefix = trial.key(start);
      const wanted = keys.filter((key) => key.startsWith(prefix));
      demandKeys(await trial.list(prefix, 2), wanted);
    }
  },

  async "the empty prefix lists every key"(trial) {
    const other = `u${trial.prefix}`;
    await trial.write(other, undefined, other);
    const keys = [other, ...(await trial.fill(upTo(5)))];
    const listed = (await trial.list("", 100)).filter((key) => key.includes(trial.prefix));
    demandKeys(listed, keys);
  },

  async "a listing goes on past a run of keys with other prefixes"(trial) {
    await trial.fill(upTo(40).map((at) => `${at % 2 ? "a" : "z"}${at}`));
    const keys = await trial.fill(["m1", "m2", "m3"]);
    demandKeys(await trial.list(trial.key("m"), 1), keys);
  },

  async "removing the keys of each page hides none of the next"(trial) {
    const keys = await trial.fill(upTo(30));
    const listed = await trial.list(trial.prefix, 4, async (page) => {
      for (const key of page) await trial.write(key, key, undefined);
    });
    demandKeys(listed, keys);
    demandKeys(await trial.list(trial.prefix, 500), []);
  },

  async "a key that stays is listed once while others are removed, added and replaced"(trial) {
    const keys = await trial.fill(upTo(36));
    const staying = keys.filter((_, at) => at % 2 === 0);
    const leaving = keys.filter((key) => !staying.includes(key));
    let added = 0;
    const listed = await trial.list(trial.prefix, 3, async (page) => {
      for (const key of leaving.splice(0, 3)) await trial.write(key, key, undefined);
      for (const key of page) if (staying.includes(key)) await trial.swap(key, key, "replaced", 7200);
      if (added < 6) await trial.fill([`-${added++}`, `z${added++}`]);
    });
    demandKeys(
      listed.filter((key) => staying.includes(key)),
      staying,
    );
  },

  async "a cursor can be used again, with another limit"(trial) {
    const keys = await trial.fill(upTo(12));
    const first = await trial.page(trial.prefix, undefined, 5);
    demand(first.cursor !== undefined, "a listing ended before its last key");
    for (const limit of [3, 500]) {
      const listed = [...first.keys];
      let cursor: string | undefined = first.cursor;
      while (cursor !== undefined && listed.length <= keys.length) {
        const page = await trial.page(trial.prefix, cursor, limit);
        listed.push(...page.keys);
        cursor = page.cursor;
      }
      demandKeys(listed, keys);
    }
  },
};
