// Running the command as an operator does.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

export const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** `lines` is standard output as JSON, where that was asked for. */
export async function edgesession(args, { env, input = "", nodeFlags = [] } = {}) {
  const child = spawn(process.execPath, [...nodeFlags, MAIN, ...args], { env: { ...process.env, ...env } });
  child.stdin.end(input);
  const [out, err, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  const lines = args.includes("--json") ? out.split("\n").filter(Boolean).map(JSON.parse) : undefined;
  return { code, out, err, lines };
}

/** The words that name a store. */
export function words(dsn, args) {
  return [dsn, ...Object.entries(args).map(([name, value]) => `${name}=${value}`)];
}
