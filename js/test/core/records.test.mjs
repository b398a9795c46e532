// Serializers, and stored bytes that are not what they should be.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { deserialize, serialize } from "node:v8";
import { deflateSync, inflateSync } from "node:zlib";
import { keyOf, NEVER_ISSUED, SERIALIZERS, Site, sessionError, tokenIn } from "./site.mjs";

const deflated = {
  name: "deflated",
  serialize: (record) => deflateSync(serialize(record)),
  deserialize: (bytes) => deserialize(inflateSync(bytes)),
};

const headOf = (site, id) => Buffer.from(site.store.cells.get(keyOf(id)).bytes).toString("latin1", 0, 4);

test("changing the serializer logs nobody out", async () => {
  const site = new Site();
  const id = await site.create({ when: new Date(5) });
  for (const [serializer, head] of [
    ["json", "es1j"],
    ["postcard", "es1p"],
    [deflated, "es1x"],
  ]) {
    const session = await site.manager({ serializer }).load(id);
    assert.deepEqual(session.get("when"), new Date(5));
    session.set("head", head);
    await session.flush();
    assert.equal(headOf(site, id), head);
  }
});

test("a serializer of your own keeps values, limits and the user, and merges as ours do", async () => {
  const site = new Site({ serializer: deflated });
  const values = { map: new Map([[1n, Uint8Array.of(1)]]), text: "compressible ".repeat(1000) };
  const id = tokenIn(await site.visit(await site.create(values), (session) => session.login("user-1")));
  const slow = await site.sessions.load(id);
  await site.visit(id, (session) => session.expire("text", "1m"));
  slow.set("n", 1);
  await slow.flush();
  assert.deepEqual([await site.values(id), slow.user], [{ ...values, n: 1 }, "user-1"]);
  assert.ok(site.store.cells.get(keyOf(id)).bytes.length < 1000);
  site.now += 60;
  assert.deepEqual(Object.keys(await site.values(id)), ["map", "n"]);
});

test("a serializer may write text, and other bytes each time", async () => {
  const salted = {
    name: "salted",
    serialize: (record) => randomBytes(4).toString("hex") + JSON.stringify(record),
    deserialize: (bytes) => JSON.parse(new TextDecoder().decode(bytes).slice(8)),
  };
  const site = new Site({ serializer: salted });
  const session = await site.sessions.open();
  for (let count = 0; count < 100; count++) {
    session.update("ż", (n = 0) => n + 1);
    await site.commit(session);
  }
  assert.deepEqual(await site.values(session.id), { ż: 100 });
});

test("a serializer that fails to write loses nothing, and one that fails to read finds no session", async () => {
  const site = new Site({ serializer: deflated });
  const id = await site.create({ a: 1 });
  for (const broken of [() => JSON.parse(""), () => 5, async () => "late"]) {
    const session = await site.manager({ serializer: { ...deflated, serialize: broken } }).load(id);
    session.set("a", 2);
    await assert.rejects(session.flush(), sessionError("invalid", /serialize/));
    assert.equal((await site.manager({ serializer: { ...deflated, deserialize: broken } }).load(id)).isEmpty, true);
    assert.deepEqual(site.takeReported(), ["damaged"]);
  }
  assert.deepEqual(await site.values(id), { a: 1 });
});

test("a record of a newer format or an unknown serializer is an error, and is never overwritten", async () => {
  for (const bytes of ["es2p anything", "esAj{}", "es1xother:body"]) {
    const site = new Site();
    const id = await site.create();
    const slow = await site.sessions.load(id);
    site.store.plant(keyOf(id), bytes);
    await assert.rejects(site.visit(id), sessionError("format"));
    slow.set("a", 1);
    await assert.rejects(site.commit(slow), sessionError("format"));
    assert.equal(site.store.dump(), `${keyOf(id)} ${bytes}`);
  }
});

test("a damaged record is reported and counts as no session, and is left for inspection", async () => {
  const damaged = ["", "x", "es1", "es1p", "es1j", "es1j{}", "es1jnull", "es1x", "es1?", "es1u\0", "$D = {};;$D"];
  for (const bytes of [...damaged, `es1j${"[".repeat(500_000)}`, `es1p${"\xff".repeat(2 << 20)}`]) {
    const site = new Site();
    site.store.plant(keyOf(NEVER_ISSUED), bytes);
    const stored = site.store.dump();
    const session = await site.sessions.open(NEVER_ISSUED);
    assert.deepEqual([session.isNew, site.takeReported()], [true, ["damaged"]], bytes.slice(0, 20));
    assert.notEqual(session.id, NEVER_ISSUED);
    assert.ok(site.store.dump() === stored);
  }
});

for (const serializer of SERIALIZERS) {
  test(`a ${serializer} record that is cut anywhere is damaged`, async () => {
    const site = new Site({ serializer });
    const id = await site.create({ cart: [{ item: "tea" }], when: new Date(5) });
    const { bytes } = site.store.cells.get(keyOf(id));
    for (let length = 1; length < bytes.length; length++) {
      site.store.plant(keyOf(id), bytes.subarray(0, length));
      assert.deepEqual([await site.values(id), site.takeReported()], [undefined, ["damaged"]], `${length} bytes`);
    }
  });
}

test("no flipped bit turns a postcard record into another session", async () => {
  const site = new Site();
  const id = await site.create({ role: "customer" });
  const { bytes } = site.store.cells.get(keyOf(id));
  for (let bit = 32; bit < bytes.length * 8; bit++) {
    site.store.plant(keyOf(id), bytes.with(bit >> 3, bytes[bit >> 3] ^ (1 << (bit & 7))));
    assert.deepEqual([await site.values(id), site.takeReported()], [undefined, ["damaged"]], `bit ${bit}`);
  }
});
