import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createSessions } from "edgesession";
import { cells, file, NOW, temporaryFolder, tree } from "../file/folder.mjs";

const children = [];
after(() => {
  for (const child of children) child.kill("SIGKILL");
});

function peer(...args) {
  const script = fileURLToPath(new URL("../file/peer.mjs", import.meta.url));
  const child = spawn(process.execPath, [script, ...args.map((arg) => `${arg ?? ""}`)], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  children.push(child);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return { child, line: async () => (await lines.next()).value, ended: once(child, "exit") };
}

test("100 overlapping appends from two processes keep 100 entries", async () => {
  const directory = temporaryFolder();
  const session = await createSessions({ driver: file({ directory }) }).open();
  session.set("list", []);
  await session.flush();
  const peers = ["a", "b"].map((tag) => peer("append", directory, session.id, tag));
  for (const { line } of peers) assert.equal(await line(), "ready");
  for (const { child } of peers) child.stdin.write("go\n");
  for (const { ended } of peers) assert.deepEqual(await ended, [0, null]);
  await session.reload();
  assert.equal(session.get("list").length, 100);
  assert.equal(new Set(session.get("list")).size, 100);
});

/** Halts a peer's swap ahead of each of its calls in turn, each time in a new folder. */
async function atEveryStep(expected, next, signal, check) {
  async function start(step) {
    const directory = temporaryFolder();
    const store = cells(file({ directory }));
    await store.swap("cell", undefined, expected);
    return { directory, store, ...peer("swap", directory, expected, next, signal, step) };
  }
  const { calls } = JSON.parse(await (await start(-1)).line());
  const commit = calls.indexOf("rename");
  assert.ok(commit > 0);
  await Promise.all(
    calls.map(async (_, step) => {
      const halted = await start(step);
      assert.equal(await halted.line(), "halting");
      await check({ ...halted, hasCommitted: step > commit });
    }),
  );
}

for (const [change, expected, next] of [
  ["creation", undefined, "new"],
  ["replacement", "old", "new"],
  ["removal", "old", undefined],
]) {
  test(`kill -9 at any step of a ${change} leaves the key whole and writable`, () =>
    atEveryStep(expected, next, "SIGKILL", async ({ directory, store, ended, hasCommitted }) => {
      assert.deepEqual(await ended, [null, "SIGKILL"]);
      const held = hasCommitted ? next : expected;
      assert.equal(await store.read("cell"), held);
      assert.equal(await store.swap("cell", held, "later"), true);
      assert.equal(await store.swap("cell", "later", undefined), true);
      assert.deepEqual(tree(directory), []);
    }));

  test(`a ${change} that is stopped at any step, and overtaken, fails when it wakes`, () =>
    atEveryStep(expected, next, "SIGSTOP", async ({ store, child, line, hasCommitted }) => {
      assert.equal(await store.swap("cell", hasCommitted ? next : expected, "rival"), true);
      // The first signal may arrive before the peer has stopped.
      const waking = setInterval(() => child.kill("SIGCONT"), 20);
      const { isWritten } = JSON.parse(await line().finally(() => clearInterval(waking)));
      assert.equal(isWritten, hasCommitted);
      assert.equal(await store.read("cell"), "rival");
    }));
}

test("what a removal killed at any step leaves is swept, with no write to its key", () =>
  atEveryStep("old", undefined, "SIGKILL", async ({ directory, store, ended, hasCommitted }) => {
    await ended;
    assert.deepEqual(await store.keys(NOW + 60), hasCommitted ? [] : ["cell"]);
    const left = tree(directory).filter((path) => hasCommitted || path.startsWith("es-locks/"));
    assert.deepEqual(left, []);
  }));

test("a value of 1 MiB is whole during, and after kill -9 of, two busy writers", async () => {
  const directory = temporaryFolder();
  const driver = file({ directory });
  const assertWhole = () => {
    const held = driver.read("cell");
    assert.ok(Buffer.alloc(1 << 20, held[0]).equals(held));
  };
  await driver.swap("cell", undefined, Buffer.alloc(1 << 20), { now: NOW });
  for (let round = 0; round < 4; round++) {
    const peers = [peer("churn", directory), peer("churn", directory)];
    for (const { line } of peers) assert.equal(await line(), "ready");
    for (const { child, ended } of peers) {
      await setTimeout(round * 3);
      assertWhole();
      child.kill("SIGKILL");
      assert.deepEqual(await ended, [null, "SIGKILL"]);
    }
    assertWhole();
  }
});
