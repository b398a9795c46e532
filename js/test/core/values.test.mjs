import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { runInNewContext } from "node:vm";
import { keyOf, SERIALIZERS, Site, sessionError, valuesOf } from "./site.mjs";

const MIB = 1 << 20;

const VALUES = {
  nothing: null,
  flags: [true, false],
  integers: [0, -1, 63, 64, -65, 2 ** 31, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER],
  floats: [-0, 0.1, 2 ** 53, -(2 ** 63), 1e21, Number.MIN_VALUE, Number.MAX_VALUE],
  notFinite: [Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY],
  texts: ["", "\0", "\ufeffmarked", '\u2028"\\\r\n', "żółć 日本 🙂", "x".repeat(127), "x".repeat(128)],
  dates: [new Date(0), new Date(-1), new Date(8.64e15)],
  bigInts: [0n, 5n, -(2n ** 200n)],
  bytes: [new Uint8Array(), Uint8Array.of(0, 255)],
  map: new Map([
    [{ key: 1 }, new Set([1n, "1", 1])],
    ["__proto__", new Map()],
  ]),
  likeTags: [{ $date: 5 }, { $object: { $bytes: "zz" } }, { $: new Date(5) }, { $set: [], other: 1 }],
  awkwardMembers: JSON.parse('{"__proto__": {"polluted": true}, "constructor": 1, "toJSON": "x", "": 0}'),
  ["__proto__"]: { polluted: true },
  $date: "a name like a tag",
  "": "no name",
};

function nested(depth, wrap) {
  return depth === 0 ? 1 : wrap(nested(depth - 1, wrap));
}

for (const serializer of SERIALIZERS) {
  describe(`with ${serializer}`, () => {
    test("values come back as they went in", async () => {
      const site = new Site({ serializer });
      assert.deepEqual(await site.values(await site.create(VALUES)), VALUES);
      for (const [name, value] of Object.entries(VALUES)) {
        assert.deepEqual(await site.values(await site.create({ [name]: value })), { [name]: value });
      }
      assert.equal({}.polluted, undefined);
    });

    test("text of any length comes back, wherever a wide character falls", async () => {
      const site = new Site({ serializer });
      const texts = ["", "ż", "日", "🙂"].flatMap((wide) =>
        Array.from({ length: 135 }, (_, length) => ["x".repeat(length) + wide, wide.repeat(length)]).flat(),
      );
      const values = Object.fromEntries(texts.map((text) => [text, text]));
      assert.deepEqual(await site.values(await site.create(values)), values);
    });

    test("setting what was read is no change", async () => {
      const site = new Site({ serializer });
      await site.visit(await site.create(VALUES), (session) => session.param(VALUES));
      assert.deepEqual(site.store.takeCalls(), ["read"]);
    });

    test("nesting is allowed to 100 levels", async () => {
      const site = new Site({ serializer });
      const wraps = [(x) => [x], (x) => ({ x }), (x) => ({ $x: x }), (x) => new Set([x]), (x) => new Map([[x, 0]])];
      for (const wrap of wraps) {
        const id = await site.create({ deep: nested(100, wrap) });
        assert.deepEqual(await site.values(id), { deep: nested(100, wrap) });
        const session = await site.sessions.load(id);
        assert.deepEqual(session.dataref().deep, nested(100, wrap));
        assert.throws(() => session.set("deep", nested(101, wrap)), sessionError("limit", /"deep"/));
      }
    });

    test("a value that would pass 1 MiB is refused at once, and the other changes are saved", async () => {
      const site = new Site({ serializer });
      const id = await site.create({ large: "x".repeat(MIB - 2000) });
      await site.visit(id, (session) => {
        session.set("small", 1);
        for (const size of [2000, MIB, 64 * MIB]) {
          assert.throws(() => session.set("more", "x".repeat(size)), sessionError("limit", /"more"/));
        }
        assert.throws(() => session.update("large", (text) => text + "x".repeat(2000)), sessionError("limit"));
      });
      assert.deepEqual(await site.values(id), { large: "x".repeat(MIB - 2000), small: 1 });
    });

    test("a session that is filled to the last byte can still be touched, signed in and cleared", async () => {
      const site = new Site({ serializer, touch: 0 });
      const session = await site.sessions.open();
      let text = "";
      for (let step = MIB; step >= 1; step /= 2) {
        try {
          session.set("full", text + "x".repeat(step));
          text += "x".repeat(step);
        } catch (error) {
          sessionError("limit")(error);
        }
      }
      await session.flush();
      for (let visits = 0; visits < 20; visits++) {
        site.now++;
        await site.visit(session.id);
      }
      const { length } = site.store.cells.get(keyOf(session.id)).bytes;
      assert.ok(length > MIB - 1024 && length <= MIB && site.reported.length === 0);
      session.regenerate();
      await session.flush();
      session.clear("full");
      session.login("user-1");
      await session.flush();
      assert.deepEqual(await site.values(session.id), {});
    });

    test("two changes that only fit apart: the second flush fails, and the first stays", async () => {
      const site = new Site({ serializer });
      const id = await site.create();
      const late = await site.sessions.load(id);
      late.set("second", "x".repeat(600_000));
      await site.visit(id, (session) => session.set("first", "x".repeat(600_000)));
      await assert.rejects(late.flush(), sessionError("limit"));
      assert.deepEqual(Object.keys(await site.values(id)), ["first"]);
    });

    test("a name may take 1 KiB", async () => {
      const site = new Site({ serializer });
      const name = "ż".repeat(512);
      const session = await site.sessions.load(await site.create({ [name]: 1 }));
      assert.throws(() => session.set(`${name}x`, 1), sessionError("limit"));
      assert.throws(() => session.expire(`${name}x`, 1), sessionError("limit"));
      assert.deepEqual([session.keys(), session.get(`${name}x`)], [[name], undefined]);
    });
  });
}

test("values are snapshots, on the way in and out", async () => {
  const session = await new Site().sessions.open();
  const value = { list: [1], bytes: Uint8Array.of(1) };
  session.set("value", value);
  for (const copy of [value, session.get("value")]) {
    copy.list.push(2);
    copy.bytes[0] = 2;
  }
  assert.deepEqual(session.get("value"), { list: [1], bytes: Uint8Array.of(1) });
});

test("an object's members keep their order", async () => {
  for (const serializer of SERIALIZERS) {
    const site = new Site({ serializer });
    const { ordered } = await site.values(await site.create({ ordered: { z: 1, a: 2, m: 3 } }));
    assert.deepEqual(Object.keys(ordered), ["z", "a", "m"]);
  }
});

test("a Buffer, a bare object and another realm's values come back as their plain kinds", async () => {
  const session = await new Site().sessions.open();
  session.param({
    buffer: Buffer.from("xaby").subarray(1, 3),
    bare: Object.assign(Object.create(null), { a: 1, omitted: undefined }),
    foreign: runInNewContext("({ list: [new Date(1), new Map([[1, new Set([2])]])] })"),
  });
  assert.deepEqual(valuesOf(session), {
    buffer: Uint8Array.of(97, 98),
    bare: { a: 1 },
    foreign: { list: [new Date(1), new Map([[1, new Set([2])]])] },
  });
});

test("anything else fails at set, naming the key, and the old value stays", async () => {
  const session = await new Site().sessions.open();
  session.set("the key", "old");
  const instances = [new (class Cart {})(), /x/, new Error("x"), new URL("https://a.example"), new WeakMap()];
  const binary = [new ArrayBuffer(1), new Uint16Array(1), new DataView(new ArrayBuffer(1))];
  const others = [() => {}, Symbol("x"), Promise.resolve(), new Date(Number.NaN), "\ud83d", [undefined], new Array(2)];
  for (const value of [
    ...instances,
    ...binary,
    ...others,
    Object("boxed"),
    { "\ud83d": 1 },
    `${"x".repeat(40)}\ud83d`,
  ]) {
    for (const wrapped of [value, { inner: [value] }]) {
      assert.throws(() => session.set("the key", wrapped), sessionError("invalid", /"the key"/));
    }
  }
  const circular = {};
  circular.self = circular;
  for (const endless of [circular, nested(60, (x) => [x, x])]) {
    assert.throws(() => session.set("the key", endless), sessionError("limit", /"the key"/));
  }
  assert.equal(session.get("the key"), "old");
});

test("a getter that uses the session, or throws, does no harm", async () => {
  const session = await new Site().sessions.open();
  const meddling = {
    before: "kept",
    get during() {
      session.set("inner", "x".repeat(50));
      return session.get("inner").length;
    },
  };
  session.set("outer", meddling);
  assert.deepEqual(session.get("outer"), { before: "kept", during: 50 });
  const throwing = Object.defineProperty({}, "a", { enumerable: true, get: () => JSON.parse("") });
  assert.throws(() => session.set("outer", throwing), SyntaxError);
  assert.equal(session.get("outer").during, 50);
});
