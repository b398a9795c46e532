import assert from "node:assert/strict";
import { test } from "node:test";
import * as main from "edgesession";
import * as perl from "edgesession/perl";
import * as secure from "edgesession/secure";
import { sessionError } from "../core/site.mjs";
import { KEYS } from "./site.mjs";

const driver = main.memory();
const notAtomic = { ...driver, atomic: false };
const ON = { encryptionKeys: KEYS, rotate: "15m", deviceBound: true, csrf: true };

for (const [options, message] of [
  [{ encryptionKeys: [] }, /no encryption key/],
  [{ encryptionKeys: KEYS[0] }, /an array of strings/],
  [{ encryptionKeys: [undefined] }, /64 hex digits/],
  [{ encryptionKeys: [KEYS[0].slice(2)] }, /64 hex digits/],
  [{ encryptionKeys: [KEYS[0], KEYS[0].toUpperCase()] }, /twice/],
  [{ encryptionKeys: KEYS, hashIds: false }, /hashIds/],
  [{ encryptionKeys: KEYS, unencrypted: "never" }, /write, read or refuse/],
  [{ unencrypted: "refuse" }, /needs encryptionKeys/],
  [{ rotate: true }, /"rotate": an interval/],
  [{ rotate: "-1m" }, /negative/],
  [{ rotate: "15m", grace: 0 }, /need a grace/],
  [{ rotate: "15m", id: "static" }, /static/],
  [{ rotate: "15m", from: ["cookie", "query"] }, /query/],
  [{ rotate: "15m", onTheft: "log" }, /a function/],
  [{ onTheft() {} }, /without rotate/],
  [{ csrf: "yes" }, /true, false or an object/],
  [{ csrf: ["https://a.example"] }, /true, false or an object/],
  [{ csrf: { origins: [] } }, /"csrf.origins": there is no such option/],
  ...["a.example", "https://a.example/", "https://*.example", "https://a.example:443", "null"].map((origin) => [
    { csrf: { trustedOrigins: [origin] } },
    /takes origins such as/,
  ]),
  ...["hook", "*", "/hook*", "/a?b", "/ż"].map((path) => [{ csrf: { exempt: [path] } }, /takes paths such as/]),
  [{ deviceBound: { cookieLifetime: "1m" } }, /5 minutes/],
  [{ deviceBound: { path: '/a"b' } }, /must be a path/],
  [{ deviceBound: { path: "/application" }, cookie: { path: "/app" } }, /under cookie.path/],
  [{ deviceBound: true, cookie: { domain: "shop.example" } }, /cookie.domain/],
  [{ deviceBound: true, cookie: { partitioned: true } }, /partitioned/],
  [{ deviceBound: true, from: ["bearer"] }, /needs the cookie/],
  [{ deviceBound: true, hashIds: false }, /hashIds/],
  [{ deviceBound: true, driver: notAtomic }, /atomic/],
]) {
  test(`${JSON.stringify(options)} is refused, and the error shows no key`, () => {
    const isQuiet = (error) => sessionError("config", message)(error) && !/a1a1/i.test(error.message);
    assert.throws(() => secure.createSessions({ driver, ...options }), isQuiet);
  });
}

test("a key may be in capitals, or have a line's end after it", async () => {
  const session = await secure.createSessions({ driver, encryptionKeys: [KEYS[0]] }).open();
  await session.flush();
  const other = secure.createSessions({ driver, encryptionKeys: [`${KEYS[0].toUpperCase()}\r\n`] });
  assert.equal((await other.load(session.id)).isEmpty, false);
});

test("the main entry says where the options are, and has the same exports", () => {
  for (const [name, value] of Object.entries(ON)) {
    assert.throws(() => main.createSessions({ driver, [name]: value }), sessionError("config", /edgesession\/secure/));
  }
  assert.deepEqual(Object.keys(secure), Object.keys(main));
});

test("a store that is shared with Perl takes csrf alone", async () => {
  for (const name of ["encryptionKeys", "rotate", "deviceBound"]) {
    assert.throws(() => perl.createSessions({ driver, [name]: ON[name] }), sessionError("config", /Perl/));
  }
  const sessions = perl.createSessions({ driver, csrf: true });
  const forged = new Request("https://shop.example/", { method: "POST", headers: { origin: "null" } });
  assert.equal((await sessions.intercept(forged)).status, 403);
  const session = await sessions.open();
  assert.throws(() => session.label("Firefox"), sessionError("unsupported"));
});
