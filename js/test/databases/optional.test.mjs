// Database clients are optional: applications that lack them bundle and run, and are told what to install.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import * as esbuild from "esbuild";
import * as vite from "vite";
import { startRedis } from "./servers.mjs";

const project = fileURLToPath(new URL("../../..", import.meta.url));
const root = mkdtempSync(join(tmpdir(), "edgesession-optional-"));
const server = await startRedis();
after(async () => {
  await server.stop();
  rmSync(root, { recursive: true });
});

/** The package with no client above it. */
const bare = join(root, "package");
for (const part of ["package.json", "js/dist"]) cpSync(join(project, part), join(bare, part), { recursive: true });

/** Stores a session by each DSN of its argument, and prints what came of it. */
const PROGRAM = `(async () => {
  for (const [dsn, args] of JSON.parse(process.argv[2])) {
    const sessions = createSessions(dsn, args, { timeout: "1m" });
    const session = await sessions.open();
    session.set("outcome", "stored");
    await session.flush().then(
      async () => console.log((await sessions.load(session.id)).get("outcome")),
      (error) => console.log(error.code, (error.cause ?? error).message),
    );
    await sessions.close();
  }
})();`;

/** An application that links to the package, as npm does for a path, and to these clients. */
function application(...clients) {
  const folder = mkdtempSync(join(root, "application-"));
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(bare, join(folder, "node_modules/edgesession"));
  for (const name of clients) symlinkSync(join(project, "js/node_modules", name), join(folder, "node_modules", name));
  writeFileSync(join(folder, "main.mjs"), `import { createSessions } from "edgesession";\n${PROGRAM}`);
  writeFileSync(join(folder, "main.cjs"), `const { createSessions } = require("edgesession");\n${PROGRAM}`);
  return folder;
}

function run(program, ...stores) {
  const options = { cwd: root, env: { ...process.env, TMPDIR: root, NODE_PATH: "" }, timeout: 120_000 };
  return String(execFileSync(process.execPath, [program, JSON.stringify(stores)], options))
    .trim()
    .split("\n");
}

const SQLITE = ["driver:sqlite", { DataSource: ":memory:" }];
const redisAt = (url, Password) => ["driver:redis", { DataSource: url, Password }];

function assertRunsWithNoClient(program) {
  const socket = join(root, "no-socket");
  const [byDefault, sqlite, ...others] = run(
    program,
    [null],
    SQLITE,
    ["driver:mysql", { DataSource: `dbi:mysql:shop;mysql_socket=${socket}` }],
    ["driver:postgresql", { DataSource: `dbi:Pg:shop;host=${socket}` }],
    redisAt(server.url),
  );
  assert.equal(byDefault, "stored");
  assert.match(sqlite, isBuiltin("node:sqlite") ? /^stored$/ : /^config .*npm install better-sqlite3/);
  const advised = others.map((line) => /^config .*"npm install (\w+)"/.exec(line)?.[1] ?? line);
  assert.deepEqual(advised, ["mysql2", "pg", "redis"]);
}

for (const main of ["main.mjs", "main.cjs"]) {
  test(`${main} runs with no client, and is told which to install`, () =>
    assertRunsWithNoClient(join(application(), main)));
}

for (const [format, name] of [
  ["esm", "bundle.mjs"],
  ["cjs", "bundle.cjs"],
]) {
  test(`so does one ${format} file from esbuild`, async () => {
    const outfile = join(root, name);
    const entryPoints = [join(application(), "main.mjs")];
    const built = await esbuild.build({ entryPoints, outfile, format, platform: "node", bundle: true, minify: true });
    assert.deepEqual(built.warnings, []);
    assertRunsWithNoClient(outfile);
  });
}

test("so does one file from Vite", async () => {
  const outDir = join(root, "vite");
  await vite.build({ root: application(), logLevel: "error", build: { ssr: "main.mjs", outDir } });
  const [only, ...more] = readdirSync(outDir);
  assert.deepEqual(more, []);
  assertRunsWithNoClient(join(outDir, only));
});

test("a linked package finds the application's clients", () => {
  const main = join(application("better-sqlite3", "redis"), "main.mjs");
  assert.deepEqual(run(main, SQLITE, redisAt(server.url)), ["stored", "stored"]);
});

test("a URL is opened with ioredis if only that is installed", () => {
  const main = join(application("ioredis"), "main.mjs");
  const outcomes = run(main, redisAt(server.url), redisAt(server.url, "wrong"), redisAt(`${server.url}/99`));
  assert.match(outcomes.join("\n"), /^stored\nstore WRONGPASS.*\nstore ERR DB index is out of range$/);
});
