// The package as a user gets it: installed in a folder outside the checkout.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { codeBlocks } from "../docs/blocks.mjs";
import { newNode, wrangler, wranglerEnv } from "./upload.mjs";

export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "edgesession-user-"));
  after(() => rmSync(folder, { recursive: true, force: true }));
  write(folder, files);
  return folder;
}

export function write(folder, files) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
}

export function run(cwd, program, args, env = {}) {
  return execFileSync(program, args, {
    cwd,
    encoding: "utf8",
    stdio: "pipe",
    maxBuffer: 2 ** 26,
    env: { ...process.env, ...env },
  });
}

/** A new project that has installed the package from this tarball or URL. */
export function projectWith(specifier, env) {
  const folder = scratch({ "package.json": '{ "private": true }' });
  run(folder, "npm", ["install", "--no-audit", "--no-fund", specifier], env);
  return folder;
}

export const readmeBlock = (language) => codeBlocks("README.md").find((block) => block.language === language).code;

/** Serves the README's first example with wrangler, and visits it twice. */
export async function assertReadmeWorkerCounts(folder) {
  write(folder, { "worker.ts": readmeBlock("ts"), "wrangler.toml": readmeBlock("toml") });
  const flags = ["--ip", "127.0.0.1", "--port", "0", "--inspector-ip", "127.0.0.1", "--inspector-port", "0"];
  const server = spawn(newNode, [wrangler, "dev", ...flags], { cwd: folder, env: wranglerEnv, detached: true });
  const closed = once(server, "close");
  try {
    let printed = "";
    const url = await new Promise((resolve, reject) => {
      const read = (chunk) => {
        printed += chunk;
        const ready = /Ready on \S*?(http:\/\/127\.0\.0\.1:\d+)/.exec(printed);
        if (ready) resolve(ready[1]);
        if (/ERROR/.test(printed)) reject(new Error(printed));
      };
      server.stdout.on("data", read);
      server.stderr.on("data", read);
      closed.then(() => reject(new Error(printed)));
    });
    const first = await fetch(url);
    const second = await fetch(url, { headers: { cookie: first.headers.get("set-cookie").split(";")[0] } });
    assert.deepEqual([await first.text(), await second.text()], ["Visit 1", "Visit 2"]);
  } finally {
    if (server.exitCode === null) process.kill(-server.pid);
    await closed;
  }
}

/** Builds and runs the README's Rust example against the crate at this source, given as Cargo.toml gives one. */
export function assertReadmeCrateRuns(source, targetFolder) {
  const folder = scratch({
    "main.rs": readmeBlock("rust"),
    "Cargo.toml": `
      [package]
      name = "user"
      edition = "2024"
      [[bin]]
      name = "user"
      path = "main.rs"
      [dependencies]
      edgesession = { ${source} }
      pollster = { version = "0.4", features = ["macro"] }
      [profile.dev]
      debug = false`,
  });
  assert.equal(run(folder, "cargo", ["run", "--quiet", "--target-dir", targetFolder]), "Visit 1\nVisit 2\n");
}
