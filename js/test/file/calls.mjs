// Watching the calls that the file driver makes.

import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";

const NAMES = ["lstat", "open", "readdir", "writeFile", "mkdir", "rename", "unlink", "rmdir"];

/** Runs `work`, calling `before` ahead of each call on the file system. Gives the names of those calls. */
export async function watchCalls(work, before = () => {}) {
  const originals = Object.fromEntries(NAMES.map((name) => [`${name}Sync`, fs[`${name}Sync`]]));
  const calls = [];
  for (const name of NAMES) {
    fs[`${name}Sync`] = (...args) => {
      before(name, calls.push(name) - 1);
      return originals[`${name}Sync`](...args);
    };
  }
  syncBuiltinESMExports();
  try {
    await work();
    return calls;
  } finally {
    Object.assign(fs, originals);
    syncBuiltinESMExports();
  }
}
