// What sessions must do on every database. `argsOf` gives a DSN's arguments once the server runs.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { SessionError } from "edgesession";
import { driverContract } from "edgesession/testing";
import { codeBlocks } from "../docs/blocks.mjs";
import { manager, newTable, startWriter, stored, upTo } from "./store.mjs";

export function keepsContract(client, options) {
  describe(`the contract on ${client}`, () => {
    for (const { name, run } of driverContract(options)) test(name, run);
  });
}

export function keepsSessions(name, argsOf) {
  test("two processes keep all of 100 overlapping updates", async (t) => {
    const args = { ...argsOf(), TableName: newTable() };
    const sessions = manager(t, name, args);
    const { id } = await stored(sessions);
    const job = { dsn: `driver:${name}`, args, id, count: 50 };
    const writers = await Promise.all(["a", "b"].map((writer) => startWriter(t, { ...job, name: writer })));
    for (const { child } of writers) child.send("start");
    for (const { closed } of writers) assert.deepEqual(await closed, [0, null]);
    const wanted = upTo(50).flatMap((at) => [`a${at}`, `b${at}`]);
    assert.deepEqual((await sessions.load(id)).get("list").sort(), wanted.sort());
  });

  test("a slow request does not undo a logout", async (t) => {
    const sessions = manager(t, name, argsOf());
    const slow = await stored(sessions);
    const { id } = slow;
    const leaving = await sessions.load(id);
    leaving.delete();
    await leaving.flush();
    slow.set("late", true);
    await assert.rejects(slow.flush(), { code: "gone" });
    assert.ok((await sessions.load(id)).isEmpty);
  });

  test("parallel logins are all listed, and all but one can be revoked during a write", async (t) => {
    const args = { ...argsOf(), TableName: newTable() };
    const [sessions, elsewhere] = [manager(t, name, args), manager(t, name, args)];
    const devices = await Promise.all(upTo(5).map((at) => (at % 2 ? sessions : elsewhere).open()));
    for (const device of devices) device.login("ada");
    await Promise.all(devices.map((device) => device.flush()));
    const [kept, regenerated, leaving, writing] = devices;
    regenerated.regenerate();
    leaving.delete();
    await Promise.all([regenerated.flush(), leaving.flush()]);

    const live = devices.filter((device) => device !== leaving);
    const ids = live.map((device) => device.id);
    const handles = async () => (await sessions.ofUser("ada")).map(({ handle }) => handle).sort();
    assert.deepEqual(await handles(), live.map(({ handle }) => handle).sort());
    for (const handle of await handles()) {
      const request = new Request("https://shop.example/", { headers: { cookie: `CGISESSID=${handle}` } });
      assert.ok((await sessions.load(request)).isEmpty);
    }

    writing.set("cart", ["tea"]);
    const write = writing.flush().catch((error) => assert.equal(error.code, "gone"));
    assert.equal(await elsewhere.revokeUser("ada", { except: kept.handle }), 3);
    await write;
    assert.deepEqual(await handles(), [kept.handle]);
    for (const id of ids) assert.equal((await sessions.load(id)).isEmpty, id !== kept.id);
  });

  test("find sees each session once while it deletes half, and goes on in another manager", async (t) => {
    const args = { ...argsOf(), TableName: newTable() };
    const managers = [manager(t, name, args), manager(t, name, args)];
    for (const at of upTo(120)) await stored(managers[0], { at });
    const seen = [];
    const visit = (session) => {
      seen.push(session.get("at"));
      if (session.get("at") % 2) session.delete();
    };
    let cursor;
    do ({ cursor } = await managers.reverse()[0].find(visit, { limit: 25, cursor }));
    while (cursor !== undefined);
    assert.deepEqual(
      seen.sort((one, other) => one - other),
      upTo(120),
    );
    assert.equal((await managers[0].find(() => true)).visited, 60);
  });

  test("close waits for a write under way, and a later call connects again", async (t) => {
    const sessions = manager(t, name, argsOf());
    const session = await stored(sessions);
    session.set("name", "Grace");
    await Promise.all([session.flush(), sessions.close(), sessions.close()]);
    assert.equal((await sessions.load(session.id)).get("name"), "Grace");
  });
}

/** Stores 100 sessions and leaves them: some signed in, and some of those with a regenerated id. */
export async function abandonSessions(sessions) {
  for (const at of upTo(100)) {
    const session = await stored(sessions);
    if (at % 5) continue;
    session.login(`user${at % 3}`);
    await session.flush();
  }
}

async function until(condition) {
  for (const deadline = Date.now() + 120_000; !condition(); await sleep(10)) {
    assert.ok(Date.now() < deadline, `never true: ${condition}`);
  }
}

export function survivesCrash(title, name, serverOf, argsOf) {
  test(`${title}: a crash under load gives typed errors, and loses nothing that was acknowledged`, async (t) => {
    const sessions = manager(t, name, await argsOf(t), { timeout: 2 });
    const patiently = (call) =>
      call().catch((error) => (error.code === "timeout" ? patiently(call) : assert.fail(error)));
    const { id } = await patiently(() => stored(sessions));
    const [created, appended, errors] = [[], [], []];
    let isOver = false;

    async function work(worker) {
      for (let round = 0; !isOver; round++) {
        try {
          created.push((await stored(sessions)).id);
          const shared = await sessions.load(id);
          assert.ok(!shared.isEmpty, "a failure was taken for a logout");
          shared.update("list", (list = []) => [...list, `${worker}.${round}`]);
          await shared.flush();
          appended.push(`${worker}.${round}`);
        } catch (error) {
          errors.push(error);
          await sleep(50);
        }
      }
    }

    const workers = Promise.all(upTo(6).map(work));
    try {
      await until(() => appended.length >= 30);
      await serverOf().kill();
      const failed = errors.length;
      await until(() => errors.length >= failed + 6);
      await serverOf().restart();
      const before = appended.length;
      await until(() => appended.length >= before + 30);
    } finally {
      isOver = true;
      await workers;
    }

    for (const error of errors) {
      assert.ok(error instanceof SessionError && ["store", "timeout"].includes(error.code), error);
    }
    for (const one of created) assert.equal((await patiently(() => sessions.load(one))).get("name"), "Ada");
    const list = (await patiently(() => sessions.load(id))).get("list");
    assert.equal(new Set(list).size, list.length, "an update was applied twice");
    for (const entry of appended) assert.ok(list.includes(entry), `${entry} was lost`);
  });
}

/** Runs a module in a new Node, in this folder. It must end by itself. */
export async function runModule(code, env) {
  // Without the runner's variable, tests in the module report as text.
  const whole = { ...process.env, NODE_TEST_CONTEXT: undefined, ...env };
  const options = { cwd: new URL(".", import.meta.url), env: whole, timeout: 120_000 };
  return (await promisify(execFile)(process.execPath, ["--input-type=module", "-e", code], options)).stdout;
}

/** Runs the manual's examples that hold `mark`, and stores a session with the manager that each builds. */
export function runsExamples(mark, envOf) {
  test(`the manual's examples with ${mark} store a session`, async () => {
    const examples = codeBlocks("docs/drivers.md").filter(
      ({ language, code }) => language === "js" && code.includes(mark),
    );
    assert.notEqual(examples.length, 0);
    const use = `const made = await sessions.open(); made.set("name", "Ada"); await made.flush();
      process.stdout.write((await sessions.load(made.id)).get("name"), () => process.exit());`;
    for (const { code } of examples) assert.equal(await runModule(code + use, envOf()), "Ada");
  });
}
