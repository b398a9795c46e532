import assert from "node:assert/strict";
import { test } from "node:test";
import { createSessions, memory } from "edgesession";
import { DAY, keyOf, Site, sessionError } from "./site.mjs";

test("a manager is built with no store call, clock or id", () => {
  const driver = { atomic: true, read: assert.fail, swap: assert.fail, list: assert.fail };
  assert.equal(typeof createSessions({ driver, clock: assert.fail, id: assert.fail, secrets: "s" }).open, "function");
});

test("a wrong option fails at start, and is named", () => {
  const wrong = {
    expires: ["1h"],
    driver: [{}, memory, "memory", Promise.resolve(memory())],
    serializer: ["yaml", 5, {}, null, { name: "a:b", serialize() {}, deserialize() {} }],
    id: ["uuid", 5],
    name: [5],
    expire: ["soon", "1.5h", 1.5, -1, Number.NaN, true, new Date()],
    lifetime: ["8 hours", "-1h"],
    abandonAfter: ["never", Number.POSITIVE_INFINITY],
    keepExpired: [-1],
    touch: [false, "-1s"],
    timeout: [0, -1, "fast", Number.NaN],
    cookie: ["secure", null, { maxAge: 5 }, { secure: "auto" }, { sameSite: true }],
    from: [[], "cookie", ["body"]],
    hashIds: ["false"],
    ipMatch: [1],
    remoteAddr: ["192.0.2.1"],
    onError: [true],
    clock: [Date.now()],
  };
  for (const [name, values] of Object.entries(wrong)) {
    for (const value of values) {
      assert.throws(() => new Site({ [name]: value }), sessionError("config", new RegExp(name)), `${name}: ${value}`);
    }
  }
  assert.throws(() => createSessions(5), sessionError("config"));
});

test("an option that is undefined takes its default", async () => {
  const names = ["serializer", "id", "name", "expire", "touch", "cookie", "from", "secrets", "hashIds", "timeout"];
  const site = new Site(Object.fromEntries(names.map((name) => [name, undefined])));
  const id = await site.create();
  assert.ok(site.store.cells.has(keyOf(id)));
});

test("changing the options afterwards changes nothing, however many managers there are", async () => {
  const options = { driver: memory(), name: "first", cookie: { path: "/first" } };
  const first = createSessions(options);
  options.cookie.path = "/changed";
  const others = Array.from({ length: 100 }, (_, number) => createSessions({ ...options, name: `other${number}` }));
  for (const [number, other] of others.entries()) assert.equal((await other.open()).name, `other${number}`);
  assert.match((await first.open()).cookie(), /^first=\w+; Path=\/first;/);
});

test("a clock that gives no time is an error", async () => {
  for (const time of [undefined, Number.NaN, "noon"]) {
    await assert.rejects(new Site({ clock: () => time }).sessions.open(), sessionError("config", /clock/));
  }
});

test("a DSN ignores case, spaces and order, and its keys may be cut short", async () => {
  const spellings = [
    "serializer:json;id:incr",
    "ID:INCR;SERIALIZER:JSON;",
    " ser : Json ;\n\ti : incr ",
    ";;s:json;id:incr",
  ];
  for (const dsn of spellings) {
    const { store } = new Site();
    const session = await createSessions(dsn, null, { driver: store, name: "sid" }).open();
    await session.flush();
    assert.deepEqual([session.id, session.name], ["1", "sid"]);
    assert.match(store.dump(), / es1j\{/);
  }
  assert.match((await createSessions("DR:MEMORY;serializer:default;id:md5").open()).id, /^[0-9a-f]{32}$/);
});

test("a DSN that cannot work says why, and never repeats a password", () => {
  const cases = [
    ["memory", /key:name/],
    ["driver:", /key:name/],
    ["driver=memory", /key:name/],
    ["driver:memory;password:hunter2", /driver, serializer and id/],
    ["mysql://root:hunter2@localhost/shop", /key:name/],
    ["driver:memory;dr:memory", /twice/],
    ["driver:floppy", /floppy.*memory/],
    ["driver:memory;id:uuid", /random/],
    ["driver:db_file", /edgesession\/perl/],
    ["driver:memory;serializer:Storable", /edgesession\/perl/],
    ["driver:memory;serializer:FreezeThaw", /edgesession\/perl/],
  ];
  for (const [dsn, advice] of cases) {
    assert.throws(
      () => createSessions(dsn),
      (error) => sessionError("config", advice)(error) && !error.message.includes("hunter2"),
    );
  }
  assert.throws(() => createSessions("driver:memory", {}, { driver: memory() }), sessionError("config", /both/));
});

test("an interval is seconds, or a whole number and a unit", async () => {
  const session = await new Site().sessions.open();
  const valid = [
    [90, 90],
    ["90", 90],
    ["+45s", 45],
    ["010m", 600],
    ["-2h", -7200],
    ["1d", DAY],
    ["2w", 14 * DAY],
    ["1M", 30 * DAY],
    ["1000y", 365_000 * DAY],
  ];
  for (const [interval, seconds] of valid) {
    session.expire(interval);
    assert.equal(session.expire(), seconds);
  }
  const texts = ["", "h", "+", "1.5h", "1,5h", "1 h", "1H", "10ms", "1h30m", "1e3", "0x10", "+-1", "١h", "1001y"];
  const others = [1.5, Number.NaN, Number.POSITIVE_INFINITY, 1e21, `${"9".repeat(30)}y`, undefined, null, true, [5]];
  for (const interval of [...texts, ...others, new Date(), Date.now()]) {
    for (const limit of [(time) => session.expire(time), (time) => session.expire("a", time)]) {
      assert.throws(() => limit(interval), sessionError("invalid", /10m/), String(interval));
    }
    assert.throws(() => session.lifetime(interval), sessionError("invalid"));
  }
  assert.equal(session.expire(), 365_000 * DAY);
});

test("options in the place of a DSN's arguments are refused, not dropped", () => {
  assert.throws(() => createSessions("driver:memory", { expire: "1h" }), sessionError("config", /third/));
  assert.throws(() => createSessions({ driver: memory() }, { expire: "1h" }), sessionError("config"));
});
