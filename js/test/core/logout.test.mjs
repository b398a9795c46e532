import assert from "node:assert/strict";
import { test } from "node:test";
import { HOUR, request, Site, sessionError, tokenIn, valuesOf } from "./site.mjs";

const LATE_CHANGES = {
  writes: (session) => session.set("a", 1),
  updates: (session) => session.update("n", (n = 0) => n + 1),
  "raises the limit": (session) => session.expire("1y"),
  regenerates: (session) => session.regenerate(),
  "logs in": (session) => session.login("user-1"),
};

/** A request that has loaded its session late enough to owe a touch, and has not answered. */
async function pausedRequest() {
  const site = new Site({ expire: "2h" });
  const id = await site.create({ secret: 1 });
  site.now += HOUR;
  return { site, id, slow: await site.sessions.open(request(id)) };
}

async function liveSessions(site) {
  return (await site.sessions.find(async () => {})).visited;
}

for (const [what, change] of Object.entries(LATE_CHANGES)) {
  test(`a request that ${what} after a logout fails with gone, and the session is dead under every id`, async () => {
    const { site, id, slow } = await pausedRequest();
    await site.visit(id, (session) => session.delete());
    change(slow);
    await assert.rejects(slow.flush(), sessionError("gone"));
    await assert.rejects(slow.flush(), sessionError("gone"));
    assert.equal(await liveSessions(site), 0);
    assert.deepEqual(await site.sessions.ofUser("user-1"), []);
  });

  test(`the response of a request that ${what} after a logout passes with no cookie`, async () => {
    const { site, id, slow } = await pausedRequest();
    await site.visit(id, (session) => session.delete());
    change(slow);
    const response = await site.commit(slow);
    assert.deepEqual([await response.text(), tokenIn(response), site.takeReported()], ["ok", undefined, ["gone"]]);
    assert.equal(await liveSessions(site), 0);
  });

  test(`a request that ${what} after another's login leaves the new cookie and session alone`, async () => {
    const { site, id, slow } = await pausedRequest();
    const signedIn = tokenIn(await site.visit(id, (session) => session.login("user-2")));
    change(slow);
    assert.equal(tokenIn(await site.commit(slow)), undefined);
    assert.deepEqual([await site.values(signedIn), await liveSessions(site)], [{ secret: 1 }, 1]);
  });
}

test("a touch after a logout is no error, sends no cookie and stores nothing", async () => {
  const { site, id, slow } = await pausedRequest();
  await site.visit(id, (session) => session.delete());
  await slow.flush();
  assert.deepEqual([tokenIn(await site.commit(slow)), site.reported, site.store.cells.size], [undefined, [], 0]);
});

test("a touch after another's login does not send the old cookie", async () => {
  const { site, id, slow } = await pausedRequest();
  await site.visit(id, (session) => session.login("user-1"));
  assert.equal(tokenIn(await site.commit(slow)), undefined);
});

test("a request that flushed before another's login and answers after it does not send the old cookie", async () => {
  const { site, id, slow } = await pausedRequest();
  await slow.flush();
  await site.visit(id, (session) => session.login("user-1"));
  assert.equal(tokenIn(await site.commit(slow)), undefined);
});

test("a logout that began before another's login does not clear the new cookie", async () => {
  const { site, id, slow } = await pausedRequest();
  const signedIn = tokenIn(await site.visit(id, (session) => session.login("user-1")));
  slow.delete();
  assert.equal(tokenIn(await site.commit(slow)), undefined);
  assert.deepEqual(await site.values(signedIn), { secret: 1 });
});

test("a logout wins over a write and a regeneration that came between its load and its flush", async () => {
  for (const change of [LATE_CHANGES.writes, LATE_CHANGES.regenerates]) {
    const { site, id, slow } = await pausedRequest();
    await site.visit(id, change);
    slow.delete();
    assert.equal(tokenIn(await site.commit(slow)), "");
    assert.equal(await liveSessions(site), 0);
  }
});

test("a logout in the middle of a regeneration leaves no session under the new id", async () => {
  const { site, id, slow } = await pausedRequest();
  slow.regenerate();
  const held = site.store.hold("swap");
  const flushing = slow.flush();
  const release = await held;
  await site.visit(id, (session) => session.delete());
  release();
  await assert.rejects(flushing, sessionError("gone"));
  assert.equal(site.store.cells.size, 0);
});

test("an anonymous id never reaches the session that it signed in", async () => {
  const site = new Site();
  const anonymous = await site.create({ cart: ["tea"] });
  const signedIn = tokenIn(await site.visit(anonymous, (session) => session.login("user-1")));
  assert.notEqual(signedIn, anonymous);

  const replayed = await site.sessions.open(request(anonymous));
  assert.deepEqual([replayed.isNew, replayed.user, valuesOf(replayed)], [true, undefined, {}]);
  assert.ok(![anonymous, signedIn].includes(replayed.id));
  await site.visit(anonymous, (session) => session.delete());
  assert.deepEqual(await site.values(signedIn), { cart: ["tea"] });
});

test("regeneration keeps the data, the user and the creation time, and kills the old id", async () => {
  const site = new Site();
  const old = tokenIn(await site.visit(await site.create({ a: 1 }), (session) => session.login("user-1")));
  const { ctime } = await site.sessions.load(old);
  site.now += 10;
  const renewed = await site.sessions.load(tokenIn(await site.visit(old, (session) => session.regenerate())));
  assert.deepEqual([valuesOf(renewed), renewed.user, renewed.ctime], [{ a: 1 }, "user-1", ctime]);
  assert.equal(await site.values(old), undefined);
});

test("a deleted session refuses reads and writes", async () => {
  const { slow } = await pausedRequest();
  slow.delete();
  assert.deepEqual([slow.isEmpty, slow.isExpired, slow.id, slow.user], [true, false, undefined, undefined]);
  const reads = ["get", "has", "take", "clear", "param"].map((method) => () => slow[method]("secret"));
  const others = [() => slow.keys(), () => slow.dataref(), () => slow.loadParam()];
  const writes = Object.values(LATE_CHANGES).map((change) => () => change(slow));
  for (const use of [...reads, ...others, ...writes]) assert.throws(use, sessionError("deleted"));
});

test("delete with an argument is refused, and deletes nothing", async () => {
  const { slow } = await pausedRequest();
  assert.throws(() => slow.delete("secret"), sessionError("invalid", /clear/));
  assert.throws(() => slow.delete(undefined), sessionError("invalid"));
  assert.equal(slow.get("secret"), 1);
});

test("start after delete begins another session, whose cookie replaces the old one", async () => {
  const { site, id, slow } = await pausedRequest();
  slow.delete();
  slow.start().set("flash", "signed out");
  const next = tokenIn(await site.commit(slow));
  assert.deepEqual([await site.values(id), await site.values(next)], [undefined, { flash: "signed out" }]);
});

test("start after delete with nothing to store clears the cookie", async () => {
  const { site, slow } = await pausedRequest();
  slow.delete();
  slow.start();
  assert.deepEqual([tokenIn(await site.commit(slow)), site.store.cells.size], ["", 0]);
});

test("a handler that throws loses its changes, but its delete is carried out", async () => {
  const { site, id } = await pausedRequest();
  const failure = new Error("the handler failed");
  const failing = (change) => (session) => {
    change(session);
    throw failure;
  };
  for (const change of Object.values(LATE_CHANGES)) {
    await assert.rejects(site.visit(id, failing(change)), (error) => error === failure);
    assert.deepEqual(await site.values(id), { secret: 1 });
  }
  const logOut = failing((session) => {
    session.delete();
    session.start().set("flash", "signed out");
  });
  await assert.rejects(site.visit(id, logOut), (error) => error === failure);
  assert.equal(site.store.cells.size, 0);
});

test("reload drops unsaved changes, shows what others saved, and sees a logout", async () => {
  const { site, id, slow } = await pausedRequest();
  slow.set("unsaved", 1);
  slow.regenerate();
  await site.visit(id, (session) => session.set("other", 2));
  await slow.reload();
  assert.deepEqual([slow.id, valuesOf(slow)], [id, { secret: 1, other: 2 }]);
  await site.visit(id, (session) => session.delete());
  await slow.reload();
  assert.deepEqual([slow.isEmpty, slow.get("secret")], [true, undefined]);
});

test("a delete made while commit's write is in flight is carried out before the cookie is cleared", async () => {
  const { site, id, slow } = await pausedRequest();
  slow.set("a", 1);
  const held = site.store.hold("swap");
  const committing = site.commit(slow);
  const release = await held;
  slow.delete();
  release();
  assert.deepEqual([tokenIn(await committing), await site.values(id)], ["", undefined]);
});
