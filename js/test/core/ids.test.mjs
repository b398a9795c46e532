import assert from "node:assert/strict";
import { createHmac, randomUUID } from "node:crypto";
import { test } from "node:test";
import { inspect } from "node:util";
import { createSessions, memory } from "edgesession";
import { serveNode } from "./server.mjs";
import { keyOf, NEVER_ISSUED, request, Site, sessionError, sha256, tokenIn } from "./site.mjs";

const signed = (id, secret) => `${id}.${createHmac("sha256", secret).update(id).digest("hex").slice(0, 32)}`;

test("random ids are 32 hex digits in which every bit varies", async () => {
  const { sessions } = new Site({ id: "md5" });
  const ids = new Set();
  for (let count = 0; count < 2000; count++) ids.add((await sessions.open()).id);
  assert.equal(ids.size, 2000);
  for (const id of ids) assert.match(id, /^[0-9a-f]{32}$/);
  for (let bit = 0n; bit < 128n; bit++) {
    const ones = [...ids].filter((id) => (BigInt(`0x${id}`) >> bit) & 1n).length;
    assert.ok(Math.abs(ones - 1000) < 200, `bit ${bit} was set ${ones} times in 2,000`);
  }
});

test("an id that was never issued is not adopted", async () => {
  for (const [options, claim] of [
    [{}, NEVER_ISSUED],
    [{ id: "incr", allowGuessableIds: true }, "500"],
    [{ id: randomUUID }, randomUUID()],
  ]) {
    const site = new Site(options);
    const issued = tokenIn(await site.visit(claim, (session) => session.set("a", 1)));
    assert.deepEqual([await site.values(issued), await site.values(claim)], [{ a: 1 }, undefined]);
  }
});

test("the store sees only the id's hash, and only in the key, unless hashIds is off", async () => {
  for (const serializer of ["postcard", "json"]) {
    const hashed = new Site({ serializer });
    const id = await hashed.create();
    assert.deepEqual([...hashed.store.cells.keys()], [keyOf(id)]);
    assert.deepEqual([hashed.store.dump().split(id).length, hashed.store.dump().split(sha256(id)).length], [1, 2]);
  }
  const bare = new Site({ hashIds: false });
  const id = await bare.create();
  assert.deepEqual([...bare.store.cells.keys()], [`s.${id}`]);
});

test("dump, JSON and console.log show the values and never the id", async () => {
  const session = await new Site({ secrets: "the secret" }).sessions.open(request(NEVER_ISSUED));
  session.set("cart", new Map([["tea", 2n]]));
  for (const shown of [session.dump(), JSON.stringify({ session }), inspect({ session }, { depth: null })]) {
    assert.match(shown, /tea/);
    assert.doesNotMatch(shown, new RegExp(`${session.id}|${NEVER_ISSUED}|the secret`));
  }
  assert.doesNotMatch(inspect(session, { customInspect: false, showHidden: true }), new RegExp(session.id));
});

test("with secrets the cookie is signed, and a forged one costs no store call", async () => {
  const site = new Site({ secrets: "the secret" });
  const id = await site.create({ a: 1 });
  const token = signed(id, "the secret");
  assert.equal(tokenIn({ headers: (await site.sessions.load(request(token))).header() }), token);
  site.store.takeCalls();
  const signature = token.slice(33);
  const forgeries = [
    id,
    `${id}.`,
    signed(id, "other"),
    token.slice(0, -2),
    `${token}00`,
    `${NEVER_ISSUED}.${signature}`,
  ];
  for (const forged of forgeries) assert.equal((await site.sessions.load(request(forged))).isEmpty, true, forged);
  assert.deepEqual(site.store.takeCalls(), []);
  assert.deepEqual([await site.values(id), await site.values(token)], [{ a: 1 }, { a: 1 }]);
});

test("a former secret is accepted, and the next write signs with the first", async () => {
  const site = new Site({ secrets: [Buffer.from("new"), "old"] });
  const id = await site.create({ a: 1 });
  const response = await site.visit(signed(id, "old"), (session) => session.update("a", (a) => a + 1));
  assert.deepEqual([tokenIn(response), await site.values(id)], [signed(id, "new"), { a: 2 }]);
  assert.equal((await site.manager({ secrets: "new" }).load(request(signed(id, "old")))).isEmpty, true);
});

test("a secret that is missing from the environment fails at start", () => {
  for (const secrets of ["", [], [""], [undefined], ["one", undefined], null, 5]) {
    assert.throws(() => new Site({ secrets }), sessionError("config", /secret/));
  }
});

test("incr counts from IDInit by IDIncr, apart for each IDFile", async () => {
  const driver = memory();
  const next = async (args) => (await createSessions("id:incr", args, { driver }).open()).id;
  assert.deepEqual([await next(), await next()], ["1", "2"]);
  const args = { IDFile: "/var/run/ids", IDInit: "1000", IDIncr: 5 };
  assert.deepEqual([await next(args), await next(args), await next()], ["1005", "1010", "3"]);
  for (const bad of [{ IDIncr: 0 }, { IDIncr: 1.5 }, { IDInit: -1 }, { IDInit: "ten" }]) {
    assert.throws(() => createSessions("id:incr", bad, { driver }), sessionError("config", /IDIn/));
  }
});

test("overlapping requests never get the same incr id", async () => {
  const site = new Site({ id: "incr" });
  site.store.intercept = (_, proceed) => new Promise(setImmediate).then(proceed);
  const ids = await Promise.all(Array.from({ length: 30 }, () => site.create()));
  assert.deepEqual(new Set(ids), new Set(ids.map((_, index) => String(index + 1))));
});

test("an incr session regenerates to the next number", async () => {
  const site = new Site({ id: "incr", secrets: "the secret" });
  const response = await site.visit(signed(await site.create({ a: 1 }), "the secret"), (one) => one.regenerate());
  assert.equal(tokenIn(response), signed("2", "the secret"));
  assert.deepEqual([await site.values("1"), await site.values("2")], [undefined, { a: 1 }]);
});

test("an incr id is drawn by open, so a reader that must cost nothing uses load", async () => {
  const site = new Site({ id: "incr", secrets: "the secret" });
  await site.commit((await site.sessions.load(request())).start());
  assert.deepEqual(site.store.takeCalls(), []);
  await site.visit(undefined, (session) => assert.equal(session.id, "1"));
  assert.deepEqual(site.store.takeCalls(), ["read", "swap"]);
});

test("a damaged counter is an error, not a fresh start", async () => {
  const site = new Site({ id: "incr" });
  await site.create();
  site.store.plant(`c.${sha256("")}`, "rubbish");
  await assert.rejects(site.create(), sessionError("damaged", /counter/));
});

test("guessable ids are read from requests only with secrets or an opt-in", async () => {
  for (const id of ["incr", "static"]) {
    const site = new Site({ id });
    await (await site.sessions.open("1")).flush();
    await assert.rejects(site.sessions.open(request("1")), sessionError("config", /allowGuessableIds/));
    assert.equal((await site.manager({ id, allowGuessableIds: true }).load(request("1"))).id, "1");
    assert.equal((await site.manager({ id, secrets: "s" }).load(request(signed("1", "s")))).id, "1");
  }
});

test("a static id is the one presented, and two requests that create it at once merge", async () => {
  const site = new Site({ id: "static" });
  const [first, second] = [await site.sessions.open("nightly-job"), await site.sessions.open("nightly-job")];
  assert.deepEqual([first.id, first.isNew], ["nightly-job", true]);
  for (const session of [first, second]) session.update("runs", (runs = 0) => runs + 1);
  for (const session of [first, second]) await session.flush();
  assert.deepEqual(await site.values("nightly-job"), { runs: 2 });
  assert.throws(() => first.regenerate(), sessionError("unsupported"));
  for (const claim of [undefined, "", "../etc", "a b", "x".repeat(129)]) {
    await assert.rejects(site.sessions.open(claim), sessionError("invalid", /static/));
  }
});

test("a slow request does not write into a later session of the same static id", async () => {
  const site = new Site({ id: "static" });
  await (await site.sessions.open("job")).flush();
  const slow = await site.sessions.open("job");
  const restarting = await site.sessions.open("job");
  restarting.delete();
  restarting.start().set("fresh", true);
  await restarting.flush();
  slow.set("stale", true);
  await assert.rejects(slow.flush(), sessionError("gone"));
  assert.deepEqual(await site.values("job"), { fresh: true });
});

test("a generator's id is used if it is safe, and never takes over another session", async () => {
  let next = "first_id-1";
  const site = new Site({ id: () => next });
  assert.equal(await site.create({ owner: 1 }), "first_id-1");
  await assert.rejects(site.create({ owner: 2 }), sessionError("config", /repeat/));
  next = "second";
  const second = await site.sessions.load(await site.create({ owner: 2 }));
  next = "first_id-1";
  second.regenerate();
  await assert.rejects(second.flush(), sessionError("config", /repeat/));
  assert.deepEqual([await site.values("first_id-1"), await site.values("second")], [{ owner: 1 }, { owner: 2 }]);

  for (next of ["", "a;b", "../a", "x".repeat(129)]) await assert.rejects(site.sessions.open(), sessionError("config"));
  for (next of [5, Promise.resolve("late")]) await assert.rejects(site.sessions.open(), sessionError("invalid"));
});

test("with ipMatch a request from another address ends the session", async () => {
  const site = new Site({ ipMatch: true });
  const id = await site.create({ a: 1 }, { remoteAddr: "192.0.2.1" });
  const from = (remoteAddr) => site.sessions.load(id, { remoteAddr });
  await assert.rejects(from(undefined), sessionError("config", /remoteAddr/));
  const session = await from("::ffff:192.0.2.1");
  assert.deepEqual([session.remoteAddr, session.ipMatch("192.0.2.1")], ["192.0.2.1", true]);
  assert.deepEqual([session.ipMatch("192.0.2.2"), session.ipMatch(undefined)], [false, false]);
  const stranger = await from("192.0.2.2");
  assert.deepEqual([stranger.isEmpty, stranger.isExpired, (await from("192.0.2.1")).isEmpty], [true, false, true]);
});

test("the address comes from the socket or the option, never from a header", async (t) => {
  const site = new Site();
  const headers = { "x-forwarded-for": "192.0.2.7", "cf-connecting-ip": "192.0.2.7", "x-real-ip": "192.0.2.7" };
  const address = await serveNode(t, async (incoming, outgoing) => {
    outgoing.end((await site.sessions.open(incoming)).remoteAddr);
  });
  assert.equal(await (await fetch(address, { headers })).text(), "127.0.0.1");
  const claiming = request(undefined, { headers });
  assert.equal((await site.sessions.open(claiming)).remoteAddr, undefined);
  const trusting = site.manager({ remoteAddr: (incoming) => incoming.headers.get("x-real-ip") });
  assert.equal((await trusting.open(claiming)).remoteAddr, "192.0.2.7");
  assert.equal((await trusting.open(claiming, { remoteAddr: "192.0.2.8" })).remoteAddr, "192.0.2.8");
});
