// `req.session` and `req.fullSession` are two views of one session.

import assert from "node:assert/strict";
import { test } from "node:test";
import { session } from "edgesession/express";
import { called, start } from "./express-rig.mjs";
import { manager } from "./rig.mjs";

const MINUTE = 60_000;
const put = (values) => (req) => void Object.assign(req.session, values);

test("each view sees the other's changes", async (t) => {
  const { run, values } = await start(t);
  await run(put({ list: [1], other: [1], cleared: [1] }));
  const seen = await run((req) => {
    req.session.list.push(2);
    const before = [req.session.other.length, req.session.cleared.length];
    req.fullSession.update("list", (list) => [...list, 3]);
    req.fullSession.set("other", "text");
    req.fullSession.clear("cleared");
    req.session.list.push(4);
    return [before, req.session.other, Object.keys(req.session)];
  });
  assert.deepEqual(seen, [[1, 1], "text", ["cookie", "list", "other"]]);
  assert.deepEqual(await values(), { list: [1, 2, 3, 4], other: "text" });
});

test("reading an updated list as a property does not undo a parallel update", async (t) => {
  const { run, values } = await start(t);
  await run(put({ list: [] }));
  const add = (req, member) => req.fullSession.update("list", (list) => [...list, member]);
  await run(async (req) => {
    add(req, "slow");
    assert.deepEqual(req.session.list, ["slow"]);
    await run((other) => add(other, "quick"));
  });
  assert.deepEqual(await values(), { list: ["quick", "slow"] });
});

test("login changes sessionID, and another user's values are gone from both views", async (t) => {
  const { run, values } = await start(t);
  await run((req) => put({ cart: ["ann's"] })(req) ?? req.fullSession.login("ann"));
  const seen = await run((req) => {
    const { sessionID } = req;
    req.session.cart.push("more");
    req.fullSession.login("bob");
    return [req.sessionID === sessionID, req.sessionID === req.session.id, req.session.cart];
  });
  assert.deepEqual([seen, await values()], [[false, true, undefined], {}]);
});

test("after delete, req.session is empty and regenerate begins another", async (t) => {
  const { run, values } = await start(t);
  await run(put({ user: { name: "ann" } }));
  const seen = await run(async (req) => {
    req.session.user.name = "bob";
    req.fullSession.delete();
    const left = [req.session.user, Object.keys(req.session)];
    await called(req.session, "regenerate");
    req.session.message = "goodbye";
    return left;
  });
  assert.deepEqual([seen, await values()], [[undefined, ["cookie"]], { message: "goodbye" }]);
});

test("regenerate signs the user out of the index, and restarts the lifetime", async (t) => {
  const { run, sessions, store, values } = await start(t, { lifetime: "1h" });
  await run((req) => req.fullSession.login("ann"));
  store.now += 50 * MINUTE;
  await run(async (req) => (await called(req.session, "regenerate")) ?? put({ a: 1 })(req));
  store.now += 50 * MINUTE;
  assert.deepEqual([await sessions.ofUser("ann"), await values()], [[], { a: 1 }]);
});

test("reading objects and setting equal values costs no write", async (t) => {
  const { run, store } = await start(t);
  await run(put({ user: { name: "ann", since: new Date(5), roles: new Set(["a"]) }, theme: "dark", list: [1] }));
  await run((req) => JSON.stringify(req.session) && put({ theme: "dark", list: [1] })(req));
  assert.equal(store.swap, 1);
});

test("a change inside any kind of value is noticed", async (t) => {
  const { run, values } = await start(t);
  const fresh = () => ({
    date: new Date(0),
    bytes: Uint8Array.of(1),
    map: new Map([["a", [1]]]),
    set: new Set([1]),
    renamed: { a: 1 },
    kind: { inner: [] },
    zero: [0],
  });
  const change = (session) => {
    session.date.setTime(1);
    session.bytes[0] = 2;
    session.map.get("a").push(2);
    session.set.clear();
    delete Object.assign(session.renamed, { b: 1 }).a;
    session.kind.inner = {};
    session.zero[0] = -0;
    return session;
  };
  await run(put(fresh()));
  await run((req) => void change(req.session));
  assert.deepEqual(await values(), change(fresh()));
});

test("a logout is carried out in spite of a bad value or a 500", async (t) => {
  const { run, values, visitor } = await start(t, { options: { unset: "destroy" } });
  const withBadValue = async (req) => {
    req.fullSession.get("user");
    req.session.user.self = req.session.user;
    assert.equal(await called(req.session, "destroy"), undefined);
  };
  const withFailure = (req, res) => {
    req.session = null;
    res.status(500);
  };
  for (const logout of [withBadValue, withFailure]) {
    await run(put({ user: {} }));
    const thief = visitor.copy();
    await run(logout);
    assert.deepEqual(await values(thief), {});
  }
});

test("an error with no callback to take it goes to onError", async (t) => {
  const { run, store } = await start(t);
  await run(async (req) => {
    store.failing = "swap";
    req.session.save();
    await called(req.session, "save");
    store.failing = undefined;
  });
  assert.deepEqual(store.reported, ["store"]);
});

test("a socket's session, opened with no real response, is extended by touch and save", async () => {
  const { sessions, store } = manager({ expire: "1h" });
  const stored = await sessions.open();
  stored.set("user", "ann");
  await stored.flush();
  const request = { headers: { cookie: `CGISESSID=${stored.id}` }, url: "/" };
  await new Promise((resolve) => session(sessions)(request, {}, resolve));
  store.now += 40 * MINUTE;
  assert.equal(await called(request.session.touch(), "save"), undefined);
  store.now += 40 * MINUTE;
  assert.deepEqual([await called(request.session, "reload"), request.session.user], [undefined, "ann"]);
});

for (const isImmediate of [true, false]) {
  test(`an upgrade that cannot wait is saved, by a store that ${isImmediate ? "answers at once" : "takes time"}`, async () => {
    const { sessions, store } = manager({ isImmediate });
    // As in Socket.IO, the headers are read straight after writeHead and are then out of reach.
    let headers = {};
    const response = {
      getHeader: (name) => headers[name],
      setHeader: (name, value) => Object.assign(headers, { [name]: value }),
      writeHead() {},
    };
    const request = { headers: {}, url: "/" };
    await new Promise((resolve) => session(sessions)(request, response, resolve));
    request.session.a = 1;
    response.writeHead();
    assert.equal("set-cookie" in headers, isImmediate);
    headers = undefined;
    await called(request.session, "reload");
    assert.deepEqual([request.session.a, store.swap, store.reported], [1, 1, []]);
  });
}

test("mounted twice, it opens one session", async (t) => {
  const { sessions, store } = manager();
  const { run, visitor } = await start(t, { after: [session(sessions)] });
  await run(put({ a: 1 }));
  assert.deepEqual([visitor.cookies.size, store.swap], [1, 0]);
});
