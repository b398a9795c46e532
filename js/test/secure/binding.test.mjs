// Device Bound Session Credentials, with clients that do what no browser would.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { test } from "node:test";
import { commitCookie } from "edgesession/secure";
import { golden } from "../core/golden.mjs";
import { serveNode } from "../core/server.mjs";
import { keyOf, MINUTE } from "../core/site.mjs";
import { Visitor } from "../frameworks/rig.mjs";
import { Device } from "./device.mjs";
import { count, SecureSite, signIn, USER } from "./site.mjs";

const LAPSE = 11 * MINUTE;
const ACTIONS = {
  "/login": signIn,
  "/other": (session) => session.login("other"),
  "/regenerate": (session) => session.regenerate(),
  "/logout": (session) => session.delete(),
  "/count": count,
};

async function setUp(t, options) {
  const site = new SecureSite({ deviceBound: true, expire: "1h", ...options });
  const origin = await serveNode(t, async (request, response) => {
    if (await site.sessions.intercept(request, response)) return;
    const session = await site.sessions.open(request);
    const { user = "nobody" } = session;
    ACTIONS[request.url.replace("/app", "")]?.(session);
    (await site.sessions.commit(session, response)).end(user);
  });
  return { site, browser: new Visitor(origin), device: new Device() };
}

async function bound(t, options) {
  const parts = await setUp(t, options);
  assert.equal((await parts.device.register(parts.browser, await parts.browser.get("/login"))).status, 200);
  return parts;
}

const userOf = async (client) => (await client.get("/")).text;
function withoutDeviceCookie(client) {
  const copy = client.copy();
  for (const name of copy.cookies.keys()) if (name.includes("-device-")) copy.cookies.delete(name);
  return copy;
}

test("the long-lived cookie alone works only for the grace, in which requests may be on their way", async (t) => {
  const { site, browser } = await bound(t);
  const thief = withoutDeviceCookie(browser);
  site.now += 29;
  assert.equal(await userOf(thief), USER);
  site.now += 1;
  assert.deepEqual([await userOf(thief), await userOf(browser)], ["nobody", USER]);
});

test("a bound request costs one read, and an earlier short-lived cookie lasts for its own time", async (t) => {
  const { site, browser, device } = await bound(t, { touch: "1h" });
  const earlier = browser.copy();
  site.now += 9 * MINUTE;
  assert.match(
    (await device.refresh(browser)).cookies[0],
    /^CGISESSID-device-\w+=\w{48}; Path=\/; Max-Age=600; HttpOnly/,
  );
  site.store.takeCalls();
  assert.deepEqual([await userOf(earlier), site.store.takeCalls()], [USER, ["read"]]);
  site.now += 2 * MINUTE;
  assert.deepEqual([await userOf(earlier), await userOf(browser)], ["nobody", USER]);
});

test("a browser that could not refresh keeps its cookie, and is signed in again once it has", async (t) => {
  const { site, browser, device } = await bound(t);
  site.now += LAPSE;
  const { text, cookies } = await browser.get("/count");
  assert.deepEqual([text, cookies, site.takeReported()], ["nobody", [], ["gone"]]);
  await device.refresh(browser);
  assert.equal(await userOf(browser), USER);
});

test("such a browser can still log out for good, or sign in anew", async (t) => {
  const { site, browser, device } = await bound(t);
  site.now += LAPSE;
  const [again, second] = [browser.copy(), new Device()];
  assert.equal((await second.register(again, await again.get("/login"))).status, 200);
  await browser.get("/logout");
  assert.deepEqual([(await site.sessions.ofUser(USER)).length, await userOf(again)], [1, USER]);
  assert.equal((await device.send(browser)).text, '{"continue":false}');
});

for (const path of ["/regenerate", "/login", "/other"]) {
  test(`a thief cannot shed the binding through ${path}, and the device goes on`, async (t) => {
    const { site, browser, device } = await bound(t);
    const clicks = [browser.copy(), ...(path === "/regenerate" ? [] : [browser.copy()])];
    for (const click of clicks) assert.equal((await click.get(path)).headers["secure-session-registration"], undefined);
    site.now += LAPSE;
    for (const click of clicks) {
      assert.equal(await userOf(click), "nobody");
      await device.refresh(click);
      assert.equal(await userOf(click), path === "/other" ? "other" : USER);
    }
  });
}

test("a short-lived cookie that is prolonged, or is another session's, opens nothing", async (t) => {
  const { site, browser } = await bound(t);
  const [[name, value]] = [...browser.cookies].slice(1);
  site.now += LAPSE;
  const own = new Visitor(browser.origin);
  await new Device().register(own, await own.get("/login"));
  for (const forged of [`00000000ffffffff${value.slice(16)}`, [...own.cookies.values()][1], "x"]) {
    browser.cookies.set(name, forged);
    assert.equal(await userOf(browser), "nobody");
  }
});

test("a refresh's challenge is used once, also by parallel requests, and lapses", async (t) => {
  const { site, browser, device } = await bound(t);
  const proof = device.proof(await device.challenge(browser));
  const answers = await Promise.all(Array.from({ length: 5 }, () => device.send(browser.copy(), proof)));
  assert.deepEqual(answers.map(({ status }) => status).sort(), [200, 403, 403, 403, 403]);
  const late = device.proof(await device.challenge(browser));
  site.now += 5 * MINUTE;
  assert.equal((await device.send(browser, late)).status, 403);
});

test("only the registered key and ES256 renew the cookie, and a failed try spoils nothing", async (t) => {
  const { site, browser, device } = await bound(t);
  const [challenge, thief] = [await device.challenge(browser), new Device()];
  const unsigned = (alg) => device.proof(challenge, { alg }).replace(/[^.]*$/, "");
  const keyed = createHmac("sha512", device.jwk.x).update(unsigned("HS512").slice(0, -1)).digest("base64url");
  const proofs = [
    thief.proof(challenge),
    thief.proof(challenge, { jwk: thief.jwk }),
    unsigned("none"),
    unsigned("HS512") + keyed,
    "a.b.c",
  ];
  for (const header of [{ alg: "RS256" }, { alg: "es256" }, { typ: "JWT" }, { crit: ["exp"] }])
    proofs.push(device.proof(challenge, header));
  const before = site.store.dump();
  for (const proof of proofs) {
    const { status, cookies } = await device.send(browser, proof);
    assert.deepEqual([status, cookies], [400, []], proof);
  }
  assert.equal(site.store.dump(), before);
  assert.equal((await device.send(browser, `"${device.proof(challenge)}"`)).status, 200);
});

test("only the response to the sign-in lets a key be registered, once and soon", async (t) => {
  const { site, browser, device } = await setUp(t);
  const signedIn = await browser.get("/login");
  for (const path of ["/count", "/regenerate"]) {
    assert.equal((await browser.get(path)).headers["secure-session-registration"], undefined);
  }
  const guessed = { headers: { "secure-session-registration": '(ES256);path="/edgesession-device";challenge="0"' } };
  const offCurve = { jwk: { ...device.jwk, y: device.jwk.x } };
  for (const attempt of [
    [browser, guessed],
    [new Visitor(browser.origin), signedIn],
    [browser, signedIn, { jwk: new Device().jwk }],
    [browser, signedIn, offCurve],
  ]) {
    assert.equal((await device.register(...attempt)).status, 400);
  }
  assert.equal((await device.register(browser, signedIn)).status, 200);
  assert.equal((await new Device().register(browser, signedIn)).status, 400);

  const slow = new Visitor(browser.origin);
  const asked = await slow.get("/login");
  site.now += 5 * MINUTE;
  assert.deepEqual([(await device.register(slow, asked)).status, await userOf(slow)], [400, USER]);
});

test("refreshes keep no session alive, and a revocation or expiry ends the binding", async (t) => {
  for (const end of [(site) => site.sessions.revokeUser(USER), (site) => (site.now += 10 * MINUTE)]) {
    const { site, browser, device } = await bound(t);
    site.now += 50 * MINUTE;
    assert.equal((await device.refresh(browser)).status, 200);
    await end(site);
    assert.equal((await device.send(browser)).text, '{"continue":false}');
  }
});

test("a store that fails is an error, which does not end the binding", async (t) => {
  const { site, browser, device } = await bound(t);
  site.store.intercept = () => Promise.reject(new Error("down"));
  const { status, text } = await device.send(browser);
  assert.deepEqual([status, text], [500, "store"]);
});

test("the path follows the cookie's unless it is given, and the short-lived cookie has its attributes", async (t) => {
  for (const [deviceBound, path, maxAge] of [
    [true, "/app/edgesession-device", 600],
    [{ path: "/app/key", cookieLifetime: "1h" }, "/app/key", 3600],
  ]) {
    const { browser, device } = await setUp(t, { deviceBound, cookie: { path: () => "/app", sameSite: "Strict" } });
    const { cookies } = await device.register(browser, await browser.get("/app/login"));
    assert.equal(device.instructions.refresh_url.split("?")[0], path);
    assert.ok(cookies[0].endsWith(`; Path=/app; Max-Age=${maxAge}; HttpOnly; SameSite=Strict`), cookies[0]);
  }
});

test("a route can share the path, since only a device's requests are answered there", async (t) => {
  const { browser } = await bound(t, { deviceBound: { path: "/count" } });
  assert.equal((await browser.get("/count", { method: "POST" })).text, USER);
});

test("a sign-in that can send only a cookie says that it is not bound", async () => {
  const site = new SecureSite({ deviceBound: true });
  const session = await site.sessions.open();
  signIn(session);
  assert.deepEqual([(await commitCookie(session)).value, site.takeReported()], [session.id, ["unsupported"]]);
});

test("the golden record of a rotated and bound session opens with its two cookies, and with neither alone", async () => {
  const site = new SecureSite({ rotate: "15m", deviceBound: true, id: () => "unused" });
  site.store.plant(keyOf("guarded"), golden("guarded"));
  site.now += 5 * MINUTE;
  const whole = String(golden("guarded-cookie"));
  const users = [];
  for (const cookie of [whole, whole.replace(/;.*/, ""), whole.replace(/~\w+/, "")]) {
    users.push((await site.sessions.load(new Headers({ cookie }))).user);
  }
  assert.deepEqual(users, ["user-1", undefined, undefined]);
});
