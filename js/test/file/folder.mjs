// Folders for the file driver's tests.

import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export { file } from "edgesession/node";

const parent = mkdtempSync(join(tmpdir(), "file-driver-"));
process.on("exit", () => rmSync(parent, { recursive: true, force: true }));

/** An empty folder that goes when the process ends. */
export const temporaryFolder = () => mkdtempSync(join(parent, "store-"));

/** Every file and folder below this one, as sorted relative paths. */
export const tree = (directory) => readdirSync(directory, { recursive: true }).sort();

/** The full paths of the files that hold keys. */
export const recordFiles = (directory) =>
  tree(directory)
    .filter((path) => path.endsWith(".es"))
    .map((path) => join(directory, path));

export const NOW = 1_800_000_000;

/** A driver's calls, on text. */
export function cells(driver) {
  const bytes = (text) => (text === undefined ? undefined : Buffer.from(text));
  return {
    read: async (key) => {
      const value = await driver.read(key);
      return value && Buffer.from(value).toString();
    },
    swap: async (key, expected, next, { now = NOW, dropAt } = {}) =>
      driver.swap(key, bytes(expected), bytes(next), { now, dropAt }),
    keys: async (now = NOW) => (await driver.list({ prefix: "", cursor: undefined, limit: 1e6, now })).keys.toSorted(),
  };
}
