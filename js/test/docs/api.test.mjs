import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { createSessions, memory } from "edgesession";
import { codeBlocks } from "./blocks.mjs";

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
const read = (path) => readFileSync(join(ROOT, path), "utf8");

function run(program, ...args) {
  const { status, stdout, stderr } = spawnSync(program, args, { cwd: ROOT, encoding: "utf8" });
  assert.equal(status, 0, stdout + stderr);
  return stdout;
}

test("the examples compile in strict mode, and print what their comments say", (t) => {
  // Inside the package, so that its name resolves.
  mkdirSync(join(ROOT, ".build"), { recursive: true });
  const folder = mkdtempSync(join(ROOT, ".build", "reference-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const blocks = ["docs/api.md", "docs/cgi-session.md"].flatMap((page) => codeBlocks(page));
  blocks.push(...codeBlocks("docs/security.md").filter(({ language }) => language === "ts"));
  for (const [number, { code }] of blocks.entries()) writeFileSync(join(folder, `${number}.ts`), code);
  writeFileSync(join(folder, "types.ts"), read("js/test/docs/api-types.ts"));
  const compilerOptions = { rootDir: ".", outDir: ".", declaration: false, isolatedDeclarations: false };
  compilerOptions.typeRoots = [join(ROOT, "js/node_modules/@types")];
  const config = { extends: join(ROOT, "js/tsconfig.json"), compilerOptions, include: ["*.ts"], exclude: [] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  run("node_modules/.bin/tsc", "-p", folder);

  for (const [number, { code }] of blocks.entries()) {
    const promised = [...code.matchAll(/^console\.log\(.*\); \/\/ (.*)$/gm)].map(([, line]) => line);
    assert.deepEqual(
      run(process.execPath, join(folder, `${number}.js`))
        .trimEnd()
        .split("\n"),
      promised,
    );
  }
});

test("the reference names every method, property, option and error code", async () => {
  const sessions = createSessions({ driver: memory() });
  const members = [sessions, await sessions.open()].flatMap((one) =>
    Object.getOwnPropertyNames(Object.getPrototypeOf(one)),
  );
  const options = [...read("js/src/options.ts").matchAll(/^ {2}(\w+)\?[:(]/gm)].map(([, name]) => name);
  const codes = [...read("js/src/error.ts").matchAll(/\| "(\w+)"/g)].map(([, code]) => code);
  assert.ok(options.includes("sameSite") && codes.includes("gone"));
  const reference = read("docs/api.md");
  const missing = [...members, ...options, ...codes].filter((name) => !new RegExp(`\`${name}[\`(]`).test(reference));
  assert.deepEqual(missing, ["constructor", "constructor", "toJSON"]);
});
