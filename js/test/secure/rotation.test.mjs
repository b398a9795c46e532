import assert from "node:assert/strict";
import { test } from "node:test";
import { commitCookie } from "edgesession/secure";
import { Jar } from "../core/jar.mjs";
import { DAY, MINUTE, request, Site, tokenIn } from "../core/site.mjs";
import { count, KEYS, SecureSite, signIn, USER } from "./site.mjs";

const INTERVAL = 15 * MINUTE;
const GRACE = 30;

async function setUp(options) {
  const thefts = [];
  const site = new SecureSite({ rotate: "15m", onTheft: (theft) => thefts.push(theft), ...options });
  const jar = new Jar(site);
  jar.receive(await site.visit(undefined, (session) => [signIn(session), session.label("Firefox")]));
  const self = {
    site,
    jar,
    thefts,
    userOf: async (token) => (await site.sessions.load(request(token))).user,
    click: async (work) => jar.receive(await site.visit(jar.token, work)),
    /** Gives the token that it replaced. */
    async rotate() {
      const former = jar.token;
      site.now += INTERVAL;
      await self.click();
      await self.click();
      site.now += GRACE;
      await self.click();
      assert.notEqual(jar.token, former);
      return former;
    },
  };
  return self;
}

for (const options of [{}, { secrets: "s" }, { encryptionKeys: KEYS }, { hashIds: false }, { serializer: "json" }]) {
  test(`a copied cookie goes stale, ends the session and is told once: ${Object.keys(options)}`, async () => {
    const { site, jar, thefts, rotate, userOf } = await setUp(options);
    const [{ handle }] = await site.sessions.ofUser(USER);
    await rotate();
    const copied = await rotate();
    assert.deepEqual([(await site.sessions.load(request(jar.token))).handle, thefts], [handle, []]);
    const replay = request(copied);
    const opened = await Promise.all([site.sessions.open(replay), site.sessions.open(replay)]);
    assert.deepEqual([...opened.map(({ user }) => user), await userOf(jar.token)], Array(3).fill(undefined));
    assert.deepEqual(thefts, [{ handle, user: USER, label: "Firefox", request: replay }]);
    assert.deepEqual([site.takeReported(), await site.sessions.ofUser(USER)], [["gone"], []]);
  });
}

test("between rotations a read is one call with no cookie, and a rotation costs a read and two writes", async () => {
  const { site, jar, click } = await setUp({ touch: "1d" });
  const calls = [];
  for (const seconds of [INTERVAL - 1, 1, 0, GRACE - 1, 1, 0]) {
    site.now += seconds;
    site.store.takeCalls();
    const before = jar.token;
    await click();
    calls.push(site.store.takeCalls().join() + (jar.token === before ? "" : ", cookie"));
  }
  assert.deepEqual(calls, ["read", "read,read, cookie", "read,swap", "read", "read,swap", "read"]);
});

test("the former token works to the end of the grace, and its writes are kept", async () => {
  const { site, jar, click, userOf } = await setUp();
  const former = jar.token;
  site.now += INTERVAL;
  await click();
  await click(count);
  site.now += GRACE - 1;
  assert.equal(tokenIn(await site.visit(former, count)), undefined);
  assert.equal((await site.sessions.load(request(jar.token))).get("count"), 2);
  site.now += 1;
  assert.equal(await userOf(former), undefined);
});

test("lost responses sign nobody out, however long it takes for one to arrive", async () => {
  const { site, jar, rotate, userOf } = await setUp();
  for (let day = 0; day < 50; day++) {
    site.now += DAY;
    assert.ok(tokenIn(await site.visit(jar.token, count)));
  }
  await rotate();
  assert.deepEqual([await userOf(jar.token), site.takeReported()], [USER, []]);
});

test("of two parallel responses the browser may keep either, even after it has used the other", async () => {
  const { site, jar, click, userOf } = await setUp();
  site.now += INTERVAL;
  const [first, second] = await Promise.all([site.visit(jar.token), site.visit(jar.token)]);
  jar.receive(first);
  await click();
  jar.receive(second);
  site.now += DAY;
  assert.deepEqual([await userOf(jar.token), await userOf(jar.token)], [USER, USER]);
  assert.equal(await userOf(tokenIn(first)), undefined);
});

for (const [name, work] of [
  ["reads", () => {}],
  ["writes", count],
  ["asks for the cookie", (session) => session.cookie()],
]) {
  test(`a slow request that ${name} across a rotation keeps its session, and sends no outdated token`, async () => {
    const { site, jar, rotate, userOf } = await setUp();
    site.now += INTERVAL;
    const slow = await site.sessions.open(request(jar.token));
    const headers = name === "asks for the cookie" ? slow.header() : {};
    await rotate();
    work(slow);
    assert.equal(tokenIn(await site.sessions.commit(slow, new Response("ok", { headers }))), undefined);
    await slow.reload();
    assert.deepEqual([slow.user, await userOf(jar.token), site.takeReported()], [USER, USER, []]);
  });
}

test("a thief who takes each new token at the same moment as the visitor is still found out", async () => {
  const { site, jar, thefts, click } = await setUp();
  const thief = new Jar(site);
  site.now += INTERVAL;
  thief.receive(await site.visit(jar.token));
  await click();
  for (const seconds of [0, GRACE]) {
    site.now += seconds;
    await Promise.all([site.visit(thief.token), click()]);
  }
  assert.equal(thefts.length, 1);
});

test("a thief who rotates first is thrown out when the visitor comes back", async () => {
  const { jar: thief, thefts, rotate, userOf } = await setUp();
  const visitor = await rotate();
  await rotate();
  assert.deepEqual([await userOf(visitor), await userOf(thief.token), thefts.length], [undefined, undefined, 1]);
});

test("a ticket that is left out, altered, or another session's opens nothing", async () => {
  const other = await setUp();
  await other.rotate();
  const raised = (ticket) => `00000009${ticket.slice(8)}`;
  for (const forge of [() => undefined, raised, () => other.jar.token.split("~")[1]]) {
    const { jar, rotate, userOf } = await setUp();
    await rotate();
    const [id, ticket] = jar.token.split("~");
    assert.equal(await userOf([id, forge(ticket)].filter(Boolean).join("~")), undefined);
  }
});

test("the application's own load by id is no second holder", async () => {
  const { site, jar, rotate, userOf } = await setUp();
  const id = await rotate();
  assert.deepEqual([(await site.sessions.load(id)).user, await userOf(jar.token)], [USER, USER]);
});

test("a new id starts a timer of its own, and a logout with a rotated token is final", async () => {
  const { site, jar, click, rotate, userOf } = await setUp();
  for (const renew of [(session) => session.regenerate(), signIn]) {
    await rotate();
    await click(renew);
    site.now += 2 * GRACE;
    assert.deepEqual([jar.token.length, await userOf(jar.token)], [32, USER]);
  }
  await rotate();
  const last = jar.token;
  await click((session) => session.delete());
  assert.deepEqual([await userOf(last), site.takeReported()], [undefined, []]);
});

test("turning it on, off and on again signs nobody out, nor does a change of secret", async () => {
  const { site, jar, click, rotate, userOf } = await setUp({ rotate: undefined, onTheft: undefined, secrets: "old" });
  site.deploy({ rotate: "15m", secrets: "old" });
  await click();
  await rotate();
  site.sessions = Site.prototype.manager.call(site, { secrets: "old" });
  await click((session) => session.lifetime("1y"));
  site.deploy({ rotate: "15m", secrets: ["new", "old"] });
  await rotate();
  site.deploy({ rotate: "15m", secrets: "new" });
  assert.deepEqual([await userOf(jar.token), site.takeReported()], [USER, []]);
});

test("an application that sends the cookie with every response signs nobody out", async () => {
  const { site, jar, userOf } = await setUp();
  const respond = (session) => new Response("ok", { headers: session.header() });
  for (let turn = 0; turn < 200; turn++) {
    site.now += 7;
    const responses = await Promise.all([0, 1].map(() => site.sessions.handle(request(jar.token), respond)));
    for (const response of turn % 2 ? responses : responses.reverse()) jar.receive(response);
  }
  assert.deepEqual([await userOf(jar.token), site.takeReported()], [USER, []]);
});

test("a store that cannot be written fails no read and signs nobody out", async () => {
  const { site, jar, click, rotate, userOf } = await setUp({ touch: "1d" });
  site.now += INTERVAL;
  await click();
  site.store.intercept = (method, proceed) => (method === "swap" ? Promise.reject(new Error("down")) : proceed());
  site.now += DAY;
  assert.deepEqual([await userOf(jar.token), site.takeReported()], [USER, ["store"]]);
  site.store.intercept = undefined;
  await click();
  await rotate();
  assert.equal(await userOf(jar.token), USER);
});

test("on a store that is not atomic, a stale read raises no false alarm", async () => {
  const { site, jar, rotate, userOf } = await setUp();
  site.store.atomic = false;
  site.deploy({ rotate: "15m" });
  const [key, { bytes }] = [...site.store.cells].find(([name]) => name.startsWith("s."));
  await rotate();
  const copied = await rotate();
  site.store.plant(key, bytes);
  assert.equal(await userOf(jar.token), USER);
  await rotate();
  assert.deepEqual([await userOf(jar.token), await userOf(copied)], [USER, undefined]);
});

test("a token in a header rotates too, and so does one that is sent as a cookie's parts", async () => {
  const { site, jar } = await setUp({ from: ["cookie", "header"] });
  site.now += INTERVAL;
  const response = await site.sessions.handle(request("", { headers: { CGISESSID: jar.token } }), () => new Response());
  assert.match(response.headers.get("cgisessid"), /^\w{32}~\w{56}$/);
  assert.match((await commitCookie(await site.sessions.open(request(jar.token)))).value, /^\w{32}~\w{56}$/);
});

test("a handler of thefts that fails is reported, and fails no request", async () => {
  const { site, rotate, userOf } = await setUp({ onTheft: () => Promise.reject(new Error("no mail")) });
  assert.deepEqual([await userOf(await rotate()), site.takeReported()], [undefined, ["gone", "invalid"]]);
});

test("what a request has learnt outlasts its place in the module, and no dump shows the seed", async () => {
  const { site, jar } = await setUp();
  site.now += INTERVAL;
  const opened = await Promise.all(Array.from({ length: 12 }, () => site.sessions.open(request(jar.token))));
  assert.doesNotMatch(opened[0].dump(), /ROTATION|LABEL/);
  const tokens = await Promise.all(opened.map(async (session) => tokenIn(await site.commit(session))));
  assert.equal(new Set(tokens.filter(Boolean)).size, 12);
});
