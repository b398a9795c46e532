import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { inspect } from "node:util";
import { createSessions } from "edgesession";
import { codeBlocks } from "../docs/blocks.mjs";
import { watchCalls } from "../file/calls.mjs";
import { cells, file, NOW, recordFiles, temporaryFolder, tree } from "../file/folder.mjs";

const golden = JSON.parse(fs.readFileSync(new URL("../../../tests/file/golden.json", import.meta.url), "utf8"));
const YEAR = 365 * 24 * 3600;
const modeOf = (path) => fs.statSync(path).mode & 0o777;

function plant(path, content) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
}

/** A folder in which the key `cell` holds "value". */
async function withCell() {
  const directory = temporaryFolder();
  const store = cells(file({ directory }));
  await store.swap("cell", undefined, "value");
  return { directory, store, path: recordFiles(directory)[0] };
}

test("keys are written as the golden files", async () => {
  const directory = temporaryFolder();
  const store = cells(file({ directory }));
  for (const { key, value, dropAt } of golden.files)
    await store.swap(key, undefined, value, { dropAt: dropAt ?? undefined });
  assert.deepEqual(recordFiles(directory), golden.files.map(({ path }) => join(directory, path)).sort());
  for (const { path, content } of golden.files) assert.equal(fs.readFileSync(join(directory, path), "utf8"), content);
});

test("the golden files are read, listed and swept, and foreign files are left alone", async () => {
  const directory = temporaryFolder();
  const store = cells(file({ directory }));
  for (const { path, content } of golden.files) plant(join(directory, path), content);
  for (const path of golden.foreign) plant(join(directory, path), "esf1 1 1\nx");
  for (const { key, value } of golden.files) assert.equal(await store.read(key), value);
  const keysOf = (files) => files.map(({ key }) => key).sort();
  assert.deepEqual(await store.keys(), keysOf(golden.files));
  assert.deepEqual(await store.keys(NOW + 100 * YEAR), keysOf(golden.files.filter(({ dropAt }) => !dropAt)));
  for (const path of golden.foreign) assert.ok(fs.existsSync(join(directory, path)), path);
});

test("a damaged file reads as damaged bytes, which can be replaced or removed", async () => {
  const { store, path } = await withCell();
  for (const content of [...golden.damaged, `esf1 1048577 never\n${"x".repeat(1048577)}`, "x".repeat(3 << 20)]) {
    for (const next of [undefined, "mended"]) {
      plant(path, content);
      assert.equal(await store.read("cell"), "\0damaged");
      assert.equal(await store.swap("cell", undefined, "new"), false);
      assert.equal(await store.swap("cell", "\0damaged", next), true);
      assert.equal(await store.read("cell"), next);
    }
  }
});

test("a session file cut at any length is reported and counts as no session", async () => {
  const directory = temporaryFolder();
  const reported = [];
  const sessions = createSessions({ driver: file({ directory }), onError: ({ code }) => reported.push(code) });
  const session = await sessions.open();
  await session.flush();
  const [path] = recordFiles(directory);
  const whole = fs.readFileSync(path);
  for (let length = 0; length < whole.length; length++) {
    fs.writeFileSync(path, whole.subarray(0, length));
    assert.equal((await sessions.load(session.id)).isEmpty, true);
    assert.deepEqual(reported.splice(0), ["damaged"]);
  }
});

test("a file with no header is swept 30 days after it was written", async () => {
  const { store, path } = await withCell();
  fs.truncateSync(path);
  fs.utimesSync(path, NOW, NOW);
  assert.deepEqual(await store.keys(NOW + 30 * 86_400 - 1), ["cell"]);
  assert.deepEqual(await store.keys(NOW + 30 * 86_400), []);
});

test("a file of a newer format is an error, and is neither overwritten nor swept", async () => {
  const { store, path } = await withCell();
  plant(path, "esf2 anything");
  await assert.rejects(store.read("cell"), { code: "format" });
  await assert.rejects(store.swap("cell", undefined, "new"), { code: "format" });
  assert.deepEqual(await store.keys(NOW + YEAR), ["cell"]);
});

test("folders are made 0700 and files 0600 when first needed, whatever the umask", async (t) => {
  const umask = process.umask(0);
  t.after(() => process.umask(umask));
  const parent = temporaryFolder();
  const directory = join(parent, "a", "b");
  assert.deepEqual(await watchCalls(() => createSessions({ driver: file({ directory }) })), []);
  const store = cells(file({ directory }));
  assert.deepEqual([await store.read("cell"), await store.keys(), tree(parent)], [undefined, [], []]);
  await store.swap("cell", undefined, "value");
  assert.equal(tree(parent).length, 5);
  for (const path of tree(parent)) assert.equal(modeOf(join(parent, path)), path.endsWith(".es") ? 0o600 : 0o700);
});

test("a link or a pipe in place of a file is not followed, and is replaced like a damaged file", async () => {
  const { store, path } = await withCell();
  const outside = temporaryFolder();
  plant(join(outside, "target"), "esf1 6 1\nsecret");
  for (const make of [
    () => fs.symlinkSync(join(outside, "target"), path),
    () => fs.symlinkSync(join(outside, "nothing"), path),
    () => execFileSync("mkfifo", [path]),
  ]) {
    for (const next of [undefined, "new"]) {
      plant(path, "");
      fs.rmSync(path);
      make();
      assert.equal(await store.read("cell"), "\0damaged");
      assert.equal(await store.swap("cell", "\0damaged", next), true);
      assert.equal(await store.read("cell"), next);
    }
  }
  assert.deepEqual(tree(outside), ["target"]);
  assert.equal(fs.readFileSync(join(outside, "target"), "utf8"), "esf1 6 1\nsecret");
});

test("a link in place of a subfolder is refused", async () => {
  for (const isShard of [true, false]) {
    const { directory, store, path } = await withCell();
    const subfolder = isShard ? dirname(path) : join(directory, "es-locks");
    const outside = join(temporaryFolder(), "moved");
    fs.renameSync(subfolder, outside);
    fs.symlinkSync(outside, subfolder);
    const before = tree(outside);
    if (isShard) await assert.rejects(store.read("cell"), /is a link/);
    for (const next of ["new", undefined]) await assert.rejects(store.swap("cell", "value", next), /is a link/);
    assert.deepEqual(tree(outside), before);
  }
});

test("a link in place of a claim is removed, not followed", async () => {
  const { directory, store } = await withCell();
  const outside = temporaryFolder();
  plant(join(outside, "old"), "precious");
  fs.symlinkSync(outside, join(directory, "es-locks", "00000000.1.0000000000000000"));
  await store.keys();
  assert.deepEqual([tree(join(directory, "es-locks")), tree(outside)], [[], ["old"]]);
});

test("in a shared folder, another user's subfolder is refused", async (t) => {
  const { directory, store, path } = await withCell();
  // Only root could give it away for real.
  const { lstatSync } = fs.default;
  t.mock.method(fs.default, "lstatSync", (at, options) =>
    Object.assign(lstatSync(at, options), at === dirname(path) && { uid: fs.statSync(directory).uid + 1 }),
  );
  syncBuiltinESMExports();
  const read = store.read("cell");
  t.mock.restoreAll();
  syncBuiltinESMExports();
  await assert.rejects(read, /another user's folder/);
});

test("no key or cursor reaches outside the folder", async () => {
  const parent = temporaryFolder();
  const driver = file({ directory: join(parent, "store") });
  const store = cells(driver);
  for (const key of ["", ".", "..", "../x", "a/../../x", "/x", "a\\b", "a\0", "a\n", "a+8", "é", "a".repeat(201)]) {
    await assert.rejects(store.read(key), { code: "invalid" });
    await assert.rejects(store.swap(key, undefined, "value"), { code: "invalid" });
  }
  await assert.rejects(store.swap("cell", undefined, "value", { now: 0.5 }), { code: "invalid" });
  assert.deepEqual(tree(parent), []);
  await store.swap("cell", undefined, "value");
  assert.deepEqual((await driver.list({ prefix: "", cursor: "../..", limit: 9, now: NOW })).keys, ["cell"]);
});

test("an error names the cause and the folder, but no id", async () => {
  const directory = temporaryFolder();
  const sessions = createSessions({ driver: file({ directory }), hashIds: false });
  const session = await sessions.open();
  await session.flush();
  const [path] = recordFiles(directory);
  assert.ok(path.includes(session.id));
  const assertDiscreet = (code) => (error) => {
    assert.deepEqual([error.code, error.cause.code], ["store", code]);
    assert.ok(error.cause.message.includes(directory));
    return !inspect(error, { depth: null, showHidden: true }).includes(session.id);
  };
  session.set("more", 1);
  const fillDisk = (call) => {
    if (call === "rename") throw Object.assign(new Error(`ENOSPC: ${path}`), { code: "ENOSPC", path });
  };
  await watchCalls(() => assert.rejects(session.flush(), assertDiscreet("ENOSPC")), fillDisk);
  assert.deepEqual(tree(join(directory, "es-locks")), []);
  assert.deepEqual((await sessions.load(session.id)).keys(), []);
  fs.rmSync(directory, { recursive: true });
  fs.writeFileSync(directory, "");
  await assert.rejects(sessions.load(session.id), assertDiscreet("ENOTDIR"));
});

test("wrong options are refused at once", () => {
  for (const options of ["/folder", null, { directory: "" }, { directory: 7 }, { Directory: "x" }, { fsync: "yes" }]) {
    assert.throws(() => file(options), { name: "SessionError", code: "config" });
  }
});

test("the manual's example stores a session", () => {
  const cwd = temporaryFolder();
  const { code } = codeBlocks("docs/file-driver.md").find(({ language }) => language === "js");
  const resolved = code.replace(/"(edgesession.*?)"/g, (_, name) => JSON.stringify(import.meta.resolve(name)));
  execFileSync(process.execPath, ["--input-type=module"], { cwd, input: resolved });
  assert.equal(recordFiles(join(cwd, "sessions")).length, 1);
});

/** The default driver of an application with this main script. */
function defaultStore(temporary, script) {
  const { argv } = process;
  const usual = tmpdir();
  process.argv = [argv[0], script];
  process.env.TMPDIR = temporary;
  const store = cells(file());
  process.argv = argv;
  process.env.TMPDIR = usual;
  return store;
}

test("the default folder is private, and each application has its own", async () => {
  const temporary = temporaryFolder();
  await defaultStore(temporary, "/srv/shop/server.js").swap("cell", undefined, "value");
  const [name] = fs.readdirSync(temporary);
  assert.equal(modeOf(join(temporary, name)), 0o700);
  assert.equal(await defaultStore(temporary, "/srv/shop/prune.mjs").read("cell"), "value");
  assert.equal(await defaultStore(temporary, "/srv/blog/server.js").read("cell"), undefined);
});

test("a default folder that others can enter, or that is a link, is refused", async () => {
  const temporary = temporaryFolder();
  const store = defaultStore(temporary, "/srv/shop/server.js");
  await store.swap("cell", undefined, "value");
  const folder = join(temporary, fs.readdirSync(temporary)[0]);
  const assertRefused = async () => {
    for (const call of [() => store.read("cell"), () => store.swap("new", undefined, "x"), store.keys]) {
      await assert.rejects(call, /not this user's private folder/);
    }
  };
  fs.chmodSync(folder, 0o755);
  await assertRefused();
  fs.rmSync(folder, { recursive: true });
  fs.symlinkSync(temporaryFolder(), folder);
  await assertRefused();
});
