import assert from "node:assert/strict";
import { test } from "node:test";
import { HOUR, keyOf, NEVER_ISSUED, Site, START, sessionError } from "./site.mjs";

async function populate(site, count) {
  const ids = [];
  for (let number = 0; number < count; number++) ids.push(await site.create({ number }, { remoteAddr: "192.0.2.1" }));
  return ids;
}

const sorted = (numbers) => numbers.toSorted((a, b) => a - b);

test("find sees each of 2,500 sessions once, moves no access time, checks no address and can delete", async () => {
  const site = new Site({ ipMatch: true, expire: "1d" });
  const ids = await populate(site, 2500);
  site.now += 2 * HOUR;
  const stored = site.store.dump();
  const numbersFound = async (work = () => {}) => {
    const numbers = [];
    const result = await site.sessions.find(async (session) => {
      assert.deepEqual([session.atime, session.ipMatch("192.0.2.1")], [START, true]);
      numbers.push(session.get("number"));
      work(session);
    });
    assert.deepEqual(result, { visited: numbers.length, cursor: undefined });
    return sorted(numbers);
  };
  const all = [...ids.keys()];
  assert.deepEqual(await numbersFound(), all);
  assert.equal(site.store.dump(), stored);
  assert.ok(ids.every((id) => !stored.includes(id)));
  assert.deepEqual(await numbersFound((session) => session.get("number") % 2 && session.delete()), all);
  assert.deepEqual(
    await numbersFound(),
    all.filter((number) => number % 2 === 0),
  );
});

test("find removes expired sessions, and passes over what is no live session", async () => {
  const site = new Site({ id: "incr", allowGuessableIds: true });
  const [expiring, moving] = await populate(site, 2);
  await site.visit(expiring, (session) => session.expire(1));
  await site.visit(moving, (session) => session.login("user-1"));
  site.store.plant(keyOf("damaged"), "rubbish");
  site.store.plant(keyOf("newer"), "es2p");
  site.now += 1;
  const users = [];
  await site.sessions.find((session) => users.push(session.user));
  assert.deepEqual([users, site.takeReported()], [["user-1"], ["damaged", "format"]]);
  assert.deepEqual([site.store.cells.has(keyOf(expiring)), site.store.cells.has(keyOf("newer"))], [false, true]);
});

test("a change under find is saved after an async callback, with the access time as it was", async () => {
  const site = new Site();
  const [id] = await populate(site, 1);
  site.now += 2 * HOUR;
  await site.sessions.find(async (session) => {
    await new Promise(setImmediate);
    session.set("migrated", true);
  });
  const session = await site.sessions.load(id, { touch: false });
  assert.deepEqual([session.get("migrated"), session.atime], [true, START]);
});

test("under find the id is the handle unless ids are bare, and there is no client to tell", async () => {
  for (const hashIds of [true, false]) {
    const site = new Site({ hashIds });
    const [id] = await populate(site, 1);
    const { handle } = await site.sessions.load(id);
    const { visited } = await site.sessions.find(async (session) => {
      assert.deepEqual([session.id, session.handle, session.cookie()], [hashIds ? handle : id, handle, undefined]);
      assert.throws(() => session.regenerate(), sessionError("unsupported"));
    });
    assert.equal(visited, 1);
  }
});

test("limit and cursor page through every session, even while they are deleted", async () => {
  const site = new Site();
  const ids = await populate(site, 25);
  const numbers = [];
  const collect = (session) => {
    numbers.push(session.get("number"));
    session.delete();
  };
  const pages = [];
  let cursor;
  do {
    const page = await site.sessions.find(collect, { limit: 10, cursor });
    pages.push(page.visited);
    cursor = page.cursor;
  } while (cursor !== undefined);
  assert.deepEqual([pages, sorted(numbers), site.store.cells.size], [[10, 10, 5], [...ids.keys()], 0]);
});

test("find stays within a driver's cap on calls", async () => {
  const site = new Site();
  await populate(site, 200);
  site.store.operationLimit = 100;
  const { visited, cursor } = await site.manager().find((session) => session.delete());
  assert.ok(visited > 0 && cursor !== undefined && site.store.takeCalls().length <= 100);
});

test("a callback that throws stops find, and bad arguments are refused", async () => {
  const site = new Site();
  await populate(site, 2);
  await assert.rejects(
    site.sessions.find(() => JSON.parse(NEVER_ISSUED)),
    SyntaxError,
  );
  await assert.rejects(site.sessions.find(), sessionError("invalid"));
  for (const options of [{ limit: 0 }, { limit: -1 }, { limit: 1.5 }, { limit: "5" }, { cursor: 5 }]) {
    await assert.rejects(site.sessions.find(assert.fail, options), sessionError("invalid"));
  }
});
