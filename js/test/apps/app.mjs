// A copy of a framework's example, built and served by that framework's own commands.

import { execFile } from "node:child_process";
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { promisify, stripVTControlCharacters } from "node:util";
import { freePort } from "../databases/servers.mjs";
import { startProgram } from "../example/program.mjs";
import { repository, wrangler, wranglerEnv } from "../package/upload.mjs";

const EXAMPLES = join(repository, "examples/frameworks");
const QUIET = { NEXT_TELEMETRY_DISABLED: "1", ASTRO_TELEMETRY_DISABLED: "1", NUXT_TELEMETRY_DISABLED: "1" };
const env = { ...wranglerEnv, ...QUIET, PATH: join(EXAMPLES, "node_modules/.bin") + delimiter + process.env.PATH };
delete env.NODE_TEST_CONTEXT;

/** The example, with the files that differ on Workers and those that only the tests need. */
export function copyOf({ name, sessionFile }, host, store, secureOptions) {
  const folder = join(EXAMPLES, "build", `${name}-${host}${secureOptions ? "-secure" : ""}`);
  rmSync(folder, { recursive: true, force: true });
  const layers = [
    join(EXAMPLES, name),
    host === "workerd" && join(EXAMPLES, "cloudflare", name),
    join(import.meta.dirname, "additions", name),
    secureOptions && join(import.meta.dirname, "additions", `${name}-secure`),
  ];
  const isSource = (path) => !/^(\.|(node_modules|build|dist)$)/.test(basename(path));
  for (const layer of layers.filter((path) => path && existsSync(path))) {
    cpSync(layer, folder, { recursive: true, filter: isSource });
  }
  const path = join(folder, sessionFile);
  const further = secureOptions ? `...${JSON.stringify(secureOptions)}, clock: ${store.clock},` : "";
  const watched = (_, driver) => `timeout: "2m", ${further} driver: ${store.wrap(driver)},`;
  const source = readFileSync(path, "utf8").replace('"edgesession"', secureOptions ? '"edgesession/secure"' : "$&");
  writeFileSync(path, source.replace(/driver: (\w+\([\w.]*\)),/, watched));
  return folder;
}

export async function run(folder, command) {
  await promisify(execFile)("sh", ["-c", command], { cwd: folder, env }).catch(({ stdout, stderr }) => {
    throw new Error(`${command} failed:\n${stripVTControlCharacters(stdout + stderr)}`);
  });
}

/** `command` makes a shell's line from a port. */
export async function start(folder, command) {
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const place = { cwd: folder, env: { ...env, PORT: String(port), HOST: "127.0.0.1" } };
  const program = await startProgram(() => ["sh", "-c", command(port)], new RegExp(`(:${port})`), place);
  return { ...program, origin };
}

export const onWorkerd = (port) =>
  `node ${wrangler} dev --ip 127.0.0.1 --port ${port} --inspector-ip 127.0.0.1 --inspector-port 0`;
