import assert from "node:assert/strict";
import { test } from "node:test";
import { ALL_VALUES, golden, PLAIN_VALUES, reversedJson } from "../core/golden.mjs";
import { HOUR, keyOf, request, SERIALIZERS, Site, sessionError, sha256, tokenIn } from "../core/site.mjs";
import { count, KEYS, SecureSite, signIn, USER } from "./site.mjs";

const [A, B] = KEYS;
const ENCRYPTED = { encryptionKeys: [A] };
const signedIn = async (site) => tokenIn(await site.visit(undefined, signIn));
const bytesOf = (site, id) => site.store.cells.get(keyOf(id)).bytes;
const startOf = (site, id) => Buffer.from(bytesOf(site, id)).subarray(0, 8).toString("latin1");

for (const serializer of [...SERIALIZERS, reversedJson]) {
  test(`the store shows no value, name, user, label or address: ${serializer.name ?? serializer}`, async () => {
    const site = new SecureSite({ ...ENCRYPTED, serializer });
    const values = serializer === reversedJson ? PLAIN_VALUES : ALL_VALUES;
    const work = (session) => [signIn(session), session.label("Firefox"), session.param(values)];
    const id = tokenIn(await site.visit(undefined, work, { remoteAddr: "192.0.2.1" }));
    assert.deepEqual(await site.values(id), values);
    for (const telltale of ["cart", "trac", USER, sha256(USER).slice(0, 32), "Firefox", "192.0.2.1", id, A]) {
      assert.ok(!site.store.dump().includes(telltale), telltale);
    }
    assert.equal((await site.sessions.ofUser(USER))[0].label, "Firefox");
  });
}

test("a read is one store call and a change one more, and no two writes share a nonce", async () => {
  const site = new SecureSite(ENCRYPTED);
  const id = await site.create();
  const nonces = new Set();
  for (let turn = 0; turn < 300; turn++) {
    await site.visit(id, count);
    assert.deepEqual(site.store.takeCalls(), ["read", "swap"]);
    nonces.add(String(bytesOf(site, id).subarray(8, 32)));
  }
  assert.equal(nonces.size, 300);
});

test("a record with any bit changed, or cut short, opens nothing", async () => {
  const site = new SecureSite(ENCRYPTED);
  const id = await site.create({ role: "guest" });
  const whole = bytesOf(site, id);
  const changed = Array.from({ length: 8 * whole.length }, (_, bit) =>
    whole.with(bit >> 3, whole[bit >> 3] ^ (1 << (bit & 7))),
  );
  for (const bytes of [...changed, ...Array.from(whole.subarray(1), (_, at) => whole.subarray(0, at + 1))]) {
    site.store.plant(keyOf(id), bytes);
    const outcome = await site.values(id).catch((error) => error.code);
    assert.deepEqual([outcome, site.takeReported()], outcome ? ["format", []] : [undefined, ["damaged"]]);
  }
});

test("a record cannot be moved to another id", async () => {
  const site = new SecureSite(ENCRYPTED);
  const [victim, thief] = [await signedIn(site), await site.create()];
  site.store.plant(keyOf(thief), bytesOf(site, victim));
  assert.deepEqual([await site.values(thief), site.takeReported()], [undefined, ["damaged"]]);
});

test("a missing key is an error that changes nothing, in every entry", async () => {
  const site = new SecureSite(ENCRYPTED);
  const id = await signedIn(site);
  const before = site.store.dump();
  const managers = [site.manager({ encryptionKeys: [B] }), site.manager(), Site.prototype.manager.call(site)];
  for (const sessions of managers)
    await assert.rejects(sessions.open(request(id)), sessionError("format", /encryptionKeys/));
  assert.deepEqual([site.store.dump(), (await site.sessions.load(id)).user], [before, USER]);
});

test("turning it on, changing the key and turning it off sign nobody out, with two stages serving at each step", async () => {
  const stages = [
    {},
    { encryptionKeys: [A], unencrypted: "write" },
    { encryptionKeys: [A] },
    { encryptionKeys: [A], unencrypted: "refuse" },
    { encryptionKeys: [A, B], unencrypted: "refuse" },
    { encryptionKeys: [B, A], unencrypted: "refuse" },
    { encryptionKeys: [B] },
    { encryptionKeys: [B], unencrypted: "write" },
    {},
  ];
  const site = new SecureSite();
  const ids = [await signedIn(site)];
  const [idle, starts] = [await signedIn(site), []];
  for (const [at, options] of stages.slice(1).entries()) {
    const pair = [site.sessions, site.manager(options)];
    for (const sessions of [...pair, ...pair]) {
      site.sessions = sessions;
      ids.push(await signedIn(site));
      await site.visit(ids[0], count);
      for (const other of pair) assert.equal((await other.ofUser(USER)).length, ids.length + 1, `stage ${at}`);
    }
    await site.sessions.find(() => undefined);
    starts.push(startOf(site, idle));
    assert.ok(ids.every((id) => startOf(site, id).slice(0, 4) === starts.at(-1).slice(0, 4)));
  }
  assert.deepEqual(
    starts.map((start) => start.slice(0, 4)),
    ["es1p", ...Array(5).fill("es2e"), "es1p", "es1p"],
  );
  assert.notEqual(starts[3], starts[4]);
  assert.deepEqual([await site.values(ids[0]), site.takeReported()], [{ count: 32 }, []]);
  assert.equal(await site.sessions.revokeUser(USER), ids.length + 1);
});

for (const atomic of [true, false]) {
  test(`a user's sessions are found and revoked under whichever key each has: atomic ${atomic}`, async () => {
    const site = new SecureSite();
    site.store.atomic = atomic;
    const ids = [];
    for (const encryptionKeys of [undefined, [A], [B, A]]) {
      site.deploy({ encryptionKeys });
      ids.push(await signedIn(site), await signedIn(site));
    }
    site.now += 2 * HOUR;
    await site.visit(ids[0]);
    assert.equal(startOf(site, ids[0]), startOf(site, ids[5]));
    const handles = (await site.sessions.ofUser(USER)).map(({ handle }) => handle);
    assert.deepEqual(handles.sort(), ids.map(sha256).sort());
    assert.equal(await site.sessions.revokeUser(USER, { except: sha256(ids[2]) }), 5);
    assert.equal((await site.sessions.find(() => undefined, { user: USER })).visited, 1);
  });
}

test("a revocation finds a session that gets a new id meanwhile, from a server with another first key", async () => {
  const site = new SecureSite({ encryptionKeys: [A, B] });
  const session = await site.manager({ encryptionKeys: [B, A] }).load(await signedIn(site));
  session.regenerate();
  let lists = 0;
  site.store.intercept = async (_method, proceed, key) => {
    // The plain list and that of B have been read.
    if (key.startsWith("u.") && ++lists === 3) await session.flush();
    return proceed();
  };
  assert.deepEqual([await site.sessions.revokeUser(USER), await site.values(session.id)], [1, undefined]);
});

test("once plain records are refused, a planted one is an error", async () => {
  const site = new SecureSite();
  const planted = await signedIn(site);
  site.deploy({ ...ENCRYPTED, unencrypted: "refuse" });
  await assert.rejects(site.visit(planted), sessionError("format", /not encrypted/));
  assert.deepEqual(await site.sessions.ofUser(USER), []);
});

test("resealing by find moves no access time, and loses no write that overlaps it", async () => {
  const site = new SecureSite({ expire: "1h" });
  const [busy, idle] = [await site.create(), await site.create()];
  site.deploy(ENCRYPTED);
  site.now += HOUR - 1;
  const held = site.store.hold("swap");
  const finding = site.sessions.find(() => undefined);
  const release = await held;
  await site.visit(busy, count);
  release();
  await finding;
  assert.equal(startOf(site, idle), startOf(site, busy));
  site.now += 1;
  assert.deepEqual([await site.values(busy), await site.values(idle)], [{ count: 1 }, undefined]);
});

test("the largest session that is accepted can still be sealed, rotated and touched", async () => {
  const site = new SecureSite({ ...ENCRYPTED, rotate: "15m", deviceBound: true });
  const session = await site.sessions.open();
  signIn(session);
  for (let size = 1 << 20; !session.has("big"); size -= 16) {
    try {
      session.set("big", new Uint8Array(size));
    } catch (error) {
      assert.equal(error.code, "limit");
    }
  }
  await session.flush();
  let token = session.id;
  for (let turn = 0; turn < 20; turn++) {
    site.now += 2 * HOUR;
    token = tokenIn(await site.visit(token)) ?? token;
  }
  assert.deepEqual([(await site.sessions.load(request(token))).user, site.takeReported()], [USER, []]);
});

test("the golden records open, with their label and under their user's name", async () => {
  const site = new SecureSite({ ...ENCRYPTED, id: () => "unused" });
  for (const name of ["sealed-postcard", "sealed-json"]) {
    site.store.plant(keyOf(name), golden(name));
    assert.deepEqual(await site.values(name), ALL_VALUES);
  }
  site.store.plant("u.072032c5-b6d45dc898757bd3d831deae5af85d61", golden("sealed-index"));
  assert.deepEqual(
    (await site.sessions.ofUser("user-1")).map(({ label }) => label),
    Array(2).fill("Firefox on Linux"),
  );
});
