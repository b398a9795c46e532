import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const repository = fileURLToPath(new URL("../../../", import.meta.url));
export const newNode = join(repository, "node_modules/node/bin/node");
export const wrangler = join(repository, "node_modules/wrangler/bin/wrangler.js");
export const wranglerEnv = { ...process.env, WRANGLER_SEND_METRICS: "false", CLOUDFLARE_CF_FETCH_ENABLED: "false" };

/** What wrangler says that it would upload for the counter example on one of the package's entries, in KiB. */
export function uploadSize(entry = "edgesession") {
  const folder = mkdtempSync(join(tmpdir(), "edgesession-upload-"));
  const options = { cwd: join(repository, "examples/counter"), env: wranglerEnv, encoding: "utf8" };
  const flags = ["--dry-run", "--minify", "--outdir", folder];
  if (entry !== "edgesession") {
    // Inside the package, so that its name resolves.
    const main = join(repository, ".build/counter.ts");
    writeFileSync(main, readFileSync(join(options.cwd, "worker.ts"), "utf8").replace('"edgesession"', `"${entry}"`));
    flags.unshift(main);
  }
  const printed = execFileSync(newNode, [wrangler, "deploy", ...flags], options);
  rmSync(folder, { recursive: true });
  const [, total, gzipped] = /Total Upload: ([\d.]+) KiB \/ gzip: ([\d.]+) KiB/.exec(printed).map(Number);
  return { total, gzipped };
}
