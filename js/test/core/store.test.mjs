// How many store calls a request costs, and what happens when they fail.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { SessionError } from "edgesession";
import { HOUR, keyOf, NEVER_ISSUED, request, Site, sessionError, sha256, tokenIn } from "./site.mjs";

const outage = new Error("connection refused");
const fail = () => Promise.reject(outage);
const hang = () => new Promise(() => {});
const onWrites = (act) => (method, proceed) => (method === "swap" ? act(proceed) : proceed());

test("1,000 cookieless reads cost no store call and get no cookie", async () => {
  const site = new Site({ expire: "1h" });
  for (let count = 0; count < 1000; count++) {
    const response = await site.visit(undefined, (session) => {
      assert.deepEqual([session.get("user"), session.take("flash"), session.keys()], [undefined, undefined, []]);
      session.clear("cart");
      session.set("cart", undefined);
    });
    assert.equal(response.headers.has("set-cookie"), false);
  }
  assert.deepEqual(site.store.takeCalls(), []);
});

test("a read costs one call, and any number of changes one more", async () => {
  const site = new Site({ expire: "1h" });
  const id = await site.create({ a: { list: [1, new Date(5)] }, nan: Number.NaN });
  const costOf = async (token, work) => {
    await site.visit(token, work);
    return site.store.takeCalls();
  };
  assert.deepEqual(await costOf(id, (session) => session.get("a")), ["read"]);
  assert.deepEqual(await costOf(NEVER_ISSUED), ["read"]);
  assert.deepEqual(await costOf(undefined, (session) => session.param({ a: 1, b: 2 })), ["swap"]);
  const setEqual = (session) => {
    session.param({ a: { list: [1, new Date(5)] }, nan: Number.NaN });
    session.expire("60m");
  };
  assert.deepEqual(await costOf(id, setEqual), ["read"]);
  const changeMuch = (session) => {
    session.param({ b: 1, c: 2 });
    session.update("d", () => 3);
    session.take("a");
    session.expire("b", "1m");
  };
  assert.deepEqual(await costOf(id, changeMuch), ["read", "swap"]);
  assert.deepEqual(await costOf(id, (session) => session.delete()), ["read", "swap"]);
});

test("a change by a signed-in user costs no more than another's", async () => {
  const site = new Site({ expire: "1h" });
  const id = tokenIn(await site.visit(undefined, (session) => session.login("user-1")));
  site.store.takeCalls();
  site.now += 600;
  await site.visit(id, (session) => session.set("a", 1));
  assert.deepEqual(site.store.takeCalls(), ["read", "swap"]);
});

test("flush stores a new session that nobody changed, once, and commit then sends its cookie", async () => {
  const site = new Site();
  const session = await site.sessions.open(request());
  await session.flush();
  await session.flush();
  assert.equal(tokenIn(await site.commit(session)), session.id);
  assert.deepEqual(site.store.takeCalls(), ["swap"]);
});

test("a new session that is deleted before it was stored costs no call", async () => {
  const site = new Site();
  await site.visit(undefined, (session) => {
    session.set("a", 1);
    session.delete();
  });
  assert.deepEqual(site.store.takeCalls(), []);
});

test("a store that throws or hangs gives a typed error, and once it heals the visitor is still signed in", async () => {
  const site = new Site({ timeout: 0.02 });
  const id = await site.create({ user: "user-1" });
  const unreached = () => assert.fail("the handler ran as if the visitor were signed out");
  const throwAtOnce = () => {
    throw outage;
  };
  for (const intercept of [fail, throwAtOnce]) {
    site.store.intercept = intercept;
    await assert.rejects(site.visit(id, unreached), (error) => sessionError("store")(error) && error.cause === outage);
  }
  site.store.intercept = hang;
  await assert.rejects(site.visit(id, unreached), sessionError("timeout"));
  site.store.intercept = undefined;
  assert.deepEqual(await site.values(id), { user: "user-1" });
});

test("a store call is given 5 seconds by default", async (t) => {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const site = new Site();
  site.store.intercept = hang;
  let outcome;
  site.sessions.load(NEVER_ISSUED).catch((error) => (outcome = error.code));
  const after = async (millis) => {
    t.mock.timers.tick(millis);
    await new Promise(setImmediate);
    return outcome;
  };
  assert.deepEqual([await after(0), await after(4999), await after(1)], [undefined, undefined, "timeout"]);
});

test("a logout whose write fails is an error, and can be flushed again", async () => {
  const site = new Site();
  const id = await site.create({ a: 1 });
  const session = await site.sessions.open(request(id));
  session.delete();
  site.store.intercept = onWrites(fail);
  await assert.rejects(site.commit(session), sessionError("store"));
  assert.deepEqual(await site.values(id), { a: 1 });
  site.store.intercept = undefined;
  assert.deepEqual([tokenIn(await site.commit(session)), await site.values(id)], ["", undefined]);
});

test("a logout that fails after the handler threw is reported, and the handler's error is thrown", async () => {
  const site = new Site();
  const id = await site.create();
  site.store.intercept = onWrites(fail);
  const failing = site.visit(id, (session) => {
    session.delete();
    throw new RangeError("the handler failed");
  });
  await assert.rejects(failing, RangeError);
  assert.deepEqual(site.takeReported(), ["store"]);
});

test("a failed touch only goes to onError, and renews no cookie", async () => {
  for (const [act, code] of [
    [fail, "store"],
    [hang, "timeout"],
  ]) {
    const site = new Site({ expire: "2h", timeout: 0.02 });
    const id = await site.create();
    site.now += HOUR;
    site.store.intercept = onWrites(act);
    assert.deepEqual([tokenIn(await site.visit(id)), site.takeReported()], [undefined, [code]]);
  }
});

test("a login whose write fails leaves the old id working, whichever call it was", async () => {
  for (let failing = 1, hasFailed = true; hasFailed; failing++) {
    const site = new Site();
    const id = await site.create({ cart: 1 });
    let calls = 0;
    site.store.intercept = (_, proceed) => (++calls >= failing ? fail() : proceed());
    const outcome = await site.visit(id, (session) => session.login("user-1")).catch((error) => error);
    site.store.intercept = undefined;
    hasFailed = outcome instanceof Error;
    if (hasFailed) sessionError("store")(outcome);
    const session = await site.sessions.load(hasFailed ? id : tokenIn(outcome));
    assert.deepEqual([session.get("cart"), session.user], [1, hasFailed ? undefined : "user-1"]);
  }
});

test("a write that was applied but not answered counts once", async () => {
  for (const lostAnswer of [fail, hang]) {
    const site = new Site({ timeout: 0.02 });
    const id = await site.create({ n: 0 });
    const session = await site.sessions.load(id);
    session.update("n", (n) => n + 1);
    site.store.intercept = onWrites((proceed) => proceed() && lostAnswer());
    await session.flush().catch(sessionError("timeout"));
    site.store.intercept = undefined;
    await site.visit(id, (rival) => rival.update("n", (n) => n + 10));
    await session.flush();
    assert.deepEqual(await site.values(id), { n: 11 });
  }
});

test("a write that timed out and arrives after its retry counts once", async () => {
  const site = new Site({ timeout: 0.02 });
  const id = await site.create({ n: 0 });
  const session = await site.sessions.load(id);
  session.update("n", (n) => n + 1);
  const held = site.store.hold("swap");
  await assert.rejects(session.flush(), sessionError("timeout"));
  await session.flush();
  (await held)();
  await new Promise(setImmediate);
  assert.deepEqual(await site.values(id), { n: 1 });
});

test("a driver that breaks its contract gives a store error, not an empty session", async () => {
  const site = new Site();
  const id = await site.create();
  for (const answer of ["text", 0, false, {}, new ArrayBuffer(4)]) {
    site.store.intercept = () => answer;
    await assert.rejects(site.sessions.load(id), sessionError("store"));
  }
  site.store.intercept = onWrites(() => undefined);
  await assert.rejects(site.create(), sessionError("store"));
  site.store.intercept = () => undefined;
  await assert.rejects(site.sessions.find(assert.fail), sessionError("store"));
});

test("a driver's own SessionError reaches the application as it is", async () => {
  const site = new Site();
  const own = new SessionError("config", "the table is missing");
  site.store.intercept = () => Promise.reject(own);
  await assert.rejects(site.sessions.load(NEVER_ISSUED), (error) => error === own);
});

test("an onError that throws or rejects fails no request", async (t) => {
  const logged = t.mock.method(console, "error", () => {});
  const throwing = () => {
    throw outage;
  };
  for (const onError of [throwing, fail, undefined]) {
    const site = new Site({ onError });
    site.store.plant(keyOf(NEVER_ISSUED), "rubbish");
    assert.equal((await site.visit(NEVER_ISSUED)).status, 200);
  }
  const logs = logged.mock.calls.map((call) => call.arguments[0].code ?? call.arguments[0]);
  assert.deepEqual(logs, [outage, outage, "damaged"]);
});

test("no error shows an id or a key", async () => {
  const site = new Site({ hashIds: false, timeout: 0.02 });
  const id = await site.create();
  const errors = [];
  const slow = await site.sessions.load(id);
  slow.set("a", 1);
  for (const act of [fail, hang, () => false]) {
    site.store.intercept = onWrites(act);
    await slow.flush().catch((error) => errors.push(error));
  }
  site.store.intercept = undefined;
  site.store.plant(`s.${id}`, `rubbish ${id}`);
  await slow.flush().catch((error) => errors.push(error));
  errors.push(...site.reported);
  assert.deepEqual(
    errors.map((error) => error.code),
    ["store", "timeout", "contention", "gone", "damaged"],
  );
  assert.doesNotMatch(inspect(errors, { depth: null }), new RegExp(`${id}|${sha256(id)}`));
});

test("closing the manager closes its driver", async (t) => {
  const site = new Site();
  await site.sessions.close();
  site.store.close = t.mock.fn();
  await site.sessions.close();
  assert.equal(site.store.close.mock.callCount(), 1);
});
