import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const TSC = fileURLToPath(new URL("../../../node_modules/.bin/tsc", import.meta.url));
const STRICT = "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node";

/** The compiler's complaints about a program, which is empty text if it has none. */
export function typeErrors(file) {
  const cwd = fileURLToPath(new URL(".", import.meta.url));
  const { status, stdout, stderr } = spawnSync(TSC, [...STRICT.split(" "), file], { cwd, encoding: "utf8" });
  return status === 0 ? "" : `exit status ${status}\n${stdout}${stderr}`;
}
