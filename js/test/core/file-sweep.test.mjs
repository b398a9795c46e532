import assert from "node:assert/strict";
import { linkSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createSessions } from "edgesession";
import { watchCalls } from "../file/calls.mjs";
import { cells, file, NOW, recordFiles, temporaryFolder, tree } from "../file/folder.mjs";

const count = (calls, name) => calls.filter((call) => call === name).length;

function shardOf(key) {
  const hash = Buffer.from(key).reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5);
  return `es-${(hash >>> 24).toString(16).padStart(2, "0")}`;
}

/** A folder of many keys, made as hard links because that is quick. */
function crowded(keys, dropAt) {
  const [directory, models] = [temporaryFolder(), temporaryFolder()];
  const shards = new Set();
  for (let at = 0; at < keys; at++) {
    const model = join(models, `${Math.floor(at / 1000)}`);
    if (at % 1000 === 0) writeFileSync(model, `esf1 1 ${dropAt}\nx`);
    const shard = shardOf(`s.${at}`);
    if (!shards.has(shard)) mkdirSync(join(directory, shard));
    shards.add(shard);
    linkSync(model, join(directory, shard, `s.${at}.es`));
  }
  return directory;
}

async function abandon100(directory, clock) {
  const sessions = createSessions({ driver: file({ directory }), clock });
  for (let at = 0; at < 100; at++) {
    const session = await sessions.open();
    if (at % 4 === 0) session.login(`user ${at}`);
    await session.flush();
  }
  assert.equal(recordFiles(directory).length, 125);
  return sessions;
}

test("100 abandoned sessions end in an empty folder, through the writes of other visitors", async () => {
  const directory = temporaryFolder();
  let now = NOW;
  const sessions = await abandon100(directory, () => now * 1000);
  now += 40 * 86_400;
  for (let visitor = 0; visitor < 10; visitor++) {
    const session = await sessions.open();
    await session.flush();
    session.delete();
    await session.flush();
    now += 60;
  }
  assert.deepEqual(tree(directory), []);
});

test("100 abandoned sessions end in an empty folder, through one find", async () => {
  const directory = temporaryFolder();
  await abandon100(directory, () => NOW * 1000);
  const later = createSessions({ driver: file({ directory }), clock: () => (NOW + 40 * 86_400) * 1000 });
  await later.find(() => assert.fail("none is alive"));
  assert.deepEqual(tree(directory), []);
});

test("the sweep keeps up with new keys, even where each process makes only one", async () => {
  for (const isShortLived of [false, true]) {
    const directory = temporaryFolder();
    let store;
    for (let at = 0; at < 800; at++) {
      if (isShortLived || !store) store = cells(file({ directory }));
      const now = NOW + Math.floor(at / 100);
      await store.swap(`s.${at}`, undefined, "x", { now, dropAt: now + 1 });
    }
    const left = recordFiles(directory).length;
    assert.ok(left >= 100 && left < 300, `${left} files are left, of which 100 are not due`);
  }
});

test("however many keys are due, one write frees only a few", async () => {
  const store = cells(file({ directory: crowded(3000, NOW) }));
  for (let at = 0; at < 5; at++) {
    const freed = count(await watchCalls(() => store.swap(`new${at}`, undefined, "x")), "rename") - 1;
    assert.ok(freed > 0 && freed <= 64, `${freed}`);
  }
});

test("a process that only replaces sweeps once ten seconds have passed", async () => {
  const directory = crowded(1, NOW);
  await cells(file({ directory })).swap("cell", undefined, "x", { now: NOW - 1 });
  const store = cells(file({ directory }));
  for (const seconds of [0, 9, 10]) {
    assert.equal(await store.swap("cell", "x", "x", { now: NOW + seconds }), true);
    assert.equal(recordFiles(directory).length, seconds < 10 ? 2 : 1);
  }
});

test("a key that is renewed while the sweep is about to free it stays", async () => {
  const directory = crowded(1, NOW);
  const [path] = recordFiles(directory);
  const store = cells(file({ directory }));
  await watchCalls(store.keys, (call) => call === "mkdir" && writeFileSync(path, "esf1 7 never\nrenewed"));
  assert.equal(await store.read("s.0"), "renewed");
});

test("a read opens one file, and a replacement sweeps nothing", async () => {
  const store = cells(file({ directory: temporaryFolder() }));
  await store.swap("cell", undefined, "0");
  assert.deepEqual(await watchCalls(() => store.read("cell")), ["lstat", "open"]);
  const calls = await watchCalls(async () => {
    for (let at = 0; at < 100; at++) await store.swap("cell", `${at}`, `${at + 1}`);
  });
  assert.equal(count(calls, "readdir"), 100);
});

test("a page of a listing of 100,000 keys reads only the shards that it needs", async () => {
  const driver = file({ directory: crowded(100_000, "never") });
  const seen = new Set();
  let cursor;
  do {
    const calls = await watchCalls(async () => {
      const page = await driver.list({ prefix: "s.", cursor, limit: 500, now: NOW });
      for (const key of page.keys) assert.equal(seen.size + 1, seen.add(key).size);
      cursor = page.cursor;
    });
    assert.ok(count(calls, "readdir") <= 12, `${count(calls, "readdir")} folders were read for one page`);
  } while (cursor);
  assert.equal(seen.size, 100_000);

  let pages = 0;
  do {
    const page = await driver.list({ prefix: "s.99999", cursor, limit: 500, now: NOW });
    for (const key of page.keys) assert.ok(seen.delete(key));
    cursor = page.cursor;
    pages++;
  } while (cursor);
  assert.deepEqual([seen.size, pages], [99_999, 10]);
});
