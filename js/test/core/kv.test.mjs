// Sessions on KV, in two places that each see the other's writes late.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { createSessions } from "edgesession";
import { kv } from "edgesession/cloudflare";
import { KvSimulator } from "./kv-simulator.mjs";

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const DAY = 24 * 60 * MINUTE;

/** Two locations on one simulated namespace, where timers and the clock move together and only when told to. */
function world(t, options = {}) {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  let now = Date.UTC(2030, 0, 1);
  const clock = () => now;
  const store = new KvSimulator(clock);
  const reported = [];

  function pass(millis) {
    now += millis;
    t.mock.timers.tick(millis);
  }

  /** Lets time pass for as long as the work waits for it. */
  async function finish(work) {
    let isDone = false;
    const outcome = work.finally(() => {
      isDone = true;
    });
    outcome.catch(() => {});
    for (await turn(); !isDone; await turn()) pass(50);
    return outcome;
  }

  function location() {
    const namespace = store.location();
    const sessions = createSessions({ driver: kv(namespace), clock, onError: (e) => reported.push(e), ...options });
    async function begin(cookie, handler) {
      namespace.invoke();
      let result;
      const request = new Request("https://shop.test/", { headers: cookie ? { cookie } : {} });
      const response = await sessions.handle(request, async (session) => {
        result = await handler(session);
        return new Response();
      });
      return { result, cookie: response.headers.get("set-cookie")?.split(";")[0] };
    }
    const visit = (cookie, handler) => finish(begin(cookie, handler));
    return {
      sessions,
      namespace,
      begin,
      visit,
      login: async (user, cookie) => (await visit(cookie, (session) => session.login(user))).cookie,
      user: async (cookie) => (await visit(cookie, (session) => session.user)).result,
    };
  }

  return { a: location(), b: location(), store, reported, clock, pass, finish };
}

test("a logout stays final although a stale location writes the session back", async (t) => {
  const { a, b, store, pass } = world(t);
  const cookie = await a.login("ada");
  pass(2 * SECOND);
  assert.equal(await b.user(cookie), "ada");
  await a.visit(cookie, (session) => session.delete());
  pass(10 * SECOND);
  await b.visit(cookie, (session) => session.set("cart", ["tea"]));
  assert.equal(store.keys().filter((key) => key.startsWith("s.")).length, 1, "the stale write reached the store");
  for (const wait of [3 * MINUTE, 29 * DAY]) {
    pass(wait);
    assert.deepEqual([await a.user(cookie), await b.user(cookie)], [undefined, undefined]);
  }
});

test("an id from before a login stays dead although a stale location writes it back", async (t) => {
  const { a, b, pass } = world(t);
  const { cookie: anonymous } = await a.visit(undefined, (session) => session.set("cart", ["tea"]));
  await b.user(anonymous);
  pass(2 * SECOND);
  const signedIn = await a.login("ada", anonymous);
  pass(10 * SECOND);
  await b.visit(anonymous, (session) => session.set("late", true));
  pass(3 * MINUTE);
  assert.equal((await b.visit(anonymous, (session) => session.isNew)).result, true);
  assert.deepEqual((await b.visit(signedIn, (session) => session.get("cart"))).result, ["tea"]);
});

test("a location that has not seen a login yet leaves the cookie alone, and then catches up", async (t) => {
  const { a, b, store, pass } = world(t);
  const cookie = await a.login("ada");
  b.namespace.get = async () => null;
  assert.deepEqual(await b.visit(cookie, (session) => session.user), { result: undefined, cookie: undefined });
  Object.assign(b.namespace, store.location());
  pass(MINUTE);
  assert.equal(await b.user(cookie), "ada");
});

test("a new key is not read before it is written, since a miss would be cached", async (t) => {
  const { a, store, pass } = world(t);
  const { cookie } = await a.visit(undefined, (session) => session.set("cart", []));
  pass(2 * SECOND);
  await a.login("ada", cookie);
  const records = store.log.filter(({ key }) => key.startsWith("s."));
  const firstUses = records.filter(({ key }, at) => records.findIndex((other) => other.key === key) === at);
  assert.deepEqual(
    firstUses.map(({ operation }) => operation),
    ["put", "put"],
  );
});

test("a write just after a login waits out the 429", async (t) => {
  const { a, store, pass } = world(t);
  const cookie = await a.login("ada");
  pass(100);
  store.log.length = 0;
  await a.visit(cookie, (session) => session.set("theme", "dark"));
  assert.equal(store.log.filter(({ operation }) => operation === "put").length, 2);
  assert.equal((await a.visit(cookie, (session) => session.get("theme"))).result, "dark");
});

test("a logout just after a login waits out the 429", async (t) => {
  const { a, store, reported, pass } = world(t);
  const cookie = await a.login("ada");
  pass(100);
  assert.equal((await a.visit(cookie, (session) => session.delete())).cookie, "CGISESSID=");
  assert.deepEqual(
    store.keys().map((key) => key[0]),
    ["x"],
  );
  assert.deepEqual(reported, []);
});

test("a write that waited out a 429 merges with the writes that were in its way", async (t) => {
  const { a, pass, finish } = world(t);
  const cookie = await a.login("ada");
  pass(2 * SECOND);
  const names = ["a", "b", "c", "d", "e", "f"];
  await finish(Promise.all(names.map((name) => a.begin(cookie, (session) => session.set(name, 1)))));
  assert.deepEqual((await a.visit(cookie, (session) => session.keys())).result.sort(), names);
});

test("a lasting 429 fails a write or a logout with a clear error, but never a touch", async (t) => {
  const { a, store, reported, pass } = world(t, { touch: 0 });
  const cookie = await a.login("ada");
  pass(2 * SECOND);
  store.isThrottled = true;
  for (const change of [(session) => session.set("theme", "dark"), (session) => session.delete()]) {
    store.log.length = 0;
    await assert.rejects(a.visit(cookie, change), { code: "store", message: /one write a second/ });
    assert.equal(store.log.filter(({ operation }) => operation === "put").length, 4);
  }
  assert.equal(await a.user(cookie), "ada");
  assert.deepEqual(
    reported.map(({ code }) => code),
    ["store"],
  );
});

test("a session shorter than KV's least TTL is stored with one, and still expires on time", async (t) => {
  const { a, store, pass } = world(t, { lifetime: "10s", keepExpired: 0 });
  const cookie = await a.login("ada");
  pass(9700);
  await a.visit(cookie, (session) => session.set("late", true));
  assert.equal(store.log.findLast(({ operation }) => operation === "put").ttl, 60);
  assert.equal((await a.visit(cookie, (session) => session.get("late"))).result, true);
  pass(300);
  assert.equal(await a.user(cookie), undefined);
});

test("abandoned sessions, their index entries and tombstones all leave the store", async (t) => {
  const { a, store, pass } = world(t);
  const cookies = [];
  for (let count = 0; count < 100; count++) cookies.push(await a.login(`user ${count % 7}`));
  pass(2 * SECOND);
  await a.visit(cookies[0], (session) => session.delete());
  pass(29 * DAY);
  assert.equal(store.keys().length, 199);
  pass(3 * DAY);
  assert.equal(store.keys().length, 1);
  pass(370 * DAY);
  assert.deepEqual(store.keys(), []);
});

test("find crosses empty pages, stays within the cap on operations, and resumes by cursor", async (t) => {
  const { a, store, pass, finish } = world(t);
  for (let number = 0; number < 600; number++) {
    await a.visit(undefined, (session) => {
      session.login("ada");
      session.set("number", number);
    });
  }
  pass(2 * SECOND);
  const records = () => store.keys().filter((key) => key.startsWith("s."));
  a.namespace.invoke();
  for (const key of records().slice(0, 300)) await a.namespace.delete(key);
  const seen = [];
  let cursor;
  do {
    a.namespace.invoke();
    const end = (session) => {
      seen.push(session.get("number"));
      session.delete();
    };
    ({ cursor } = await finish(a.sessions.find(end, { cursor })));
  } while (cursor);
  assert.deepEqual([seen.length, new Set(seen).size, records()], [300, 300, []]);
});

test("parallel logins in two locations are all listed, and revoking them holds against a stale write", async (t) => {
  const { a, b, pass, finish } = world(t);
  const logins = [a, b, a, b].map((place) => place.begin(undefined, (session) => session.login("ada")));
  const cookies = (await finish(Promise.all(logins))).map(({ cookie }) => cookie);
  pass(2 * SECOND);
  assert.equal((await finish(b.sessions.ofUser("ada"))).length, 4);
  const { result: except } = await a.visit(cookies[0], (session) => session.handle);
  assert.equal(await finish(a.sessions.revokeUser("ada", { except })), 3);
  pass(10 * SECOND);
  await b.visit(cookies[1], (session) => session.set("late", true));
  pass(3 * MINUTE);
  for (const place of [a, b]) {
    const users = [];
    for (const cookie of cookies) users.push(await place.user(cookie));
    assert.deepEqual(users, ["ada", undefined, undefined, undefined]);
  }
});

test("counted ids and a missing binding are refused at the start", () => {
  const driver = kv(new KvSimulator(Date.now).location());
  assert.throws(() => createSessions({ driver, id: "incr" }), { name: "SessionError", message: /incr.*atomic/ });
  assert.throws(() => kv(undefined), { code: "config", message: /KV namespace/ });
});

test("a failure of KV is an error that does not name the session", async (t) => {
  const { a } = world(t, { hashIds: false });
  const cookie = await a.login("ada");
  a.namespace.get = (key) => Promise.reject(new Error(`KV GET failed: 500 for ${key}`));
  const error = await a.user(cookie).catch((error) => error);
  assert.equal(error.code, "store");
  assert.match(error.cause.message, /KV GET failed: 500 for …$/);
});
