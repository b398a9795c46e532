// Folders for the file driver's tests.

import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export { file } from "../../dist/node/file.js";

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
