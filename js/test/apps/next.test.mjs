import assert from "node:assert/strict";
import { test } from "node:test";
import { Visitor } from "../frameworks/rig.mjs";
import { post, suite } from "./suite.mjs";

const next = {
  name: "next",
  sessionFile: "app/session.ts",
  signInPath: "/enter",
  develop: (port) => `next dev -H 127.0.0.1 -p ${port}`,
  // It checks the types too.
  build: "next build",
  serve: (port) => `next start -H 127.0.0.1 -p ${port}`,
  hasWorker: false,
};

function securityTests(site) {
  test("a token that the proxy has sent does not count as used if its response is lost", async () => {
    const visitor = new Visitor(site.server.origin);
    await site.signIn(visitor);
    await site.pass(16 * 60);
    assert.match((await visitor.copy().get("/proxied")).cookies.join(), /~/);
    await site.pass(60);
    assert.ok(await site.isSignedIn(visitor));
  });
}

function ownTests(site) {
  const visit = () => new Visitor(site.server.origin);
  const cartOf = async (visitor) => JSON.parse((await post(visitor, "/cart/last")).text).slice(0, -1);

  test("a login that is followed by a redirect in a route keeps its cookie", async () => {
    const visitor = visit();
    assert.equal((await visitor.get("/route/redirect")).status, 307);
    assert.match((await visitor.get("/")).text, /Hello, <!-- -->ada/);
  });

  test("an error or notFound drops the changes, but not a logout", async () => {
    const visitor = visit();
    await post(visitor, "/cart/tea");
    assert.equal((await visitor.get("/route/not-found")).status, 404);
    assert.equal((await visitor.get("/route/fail")).status, 500);
    assert.deepEqual(await cartOf(visitor), ["tea"]);
    const thief = visitor.copy();
    await visitor.get("/route/fail-logout");
    assert.deepEqual(await cartOf(thief), []);
  });

  test("calls that overlap or are nested share one new session", async () => {
    const visitor = visit();
    assert.deepEqual(await visitor.json("/route/together"), ["one", "two", "nested"]);
    assert.deepEqual(await cartOf(visitor), ["one", "two", "nested"]);
  });

  test("a render stores no orphan, and says where to make a call that needs a cookie", async () => {
    for (const [call, outcome] of [
      ["set", /no cookie be set while a page renders.* Server Action/],
      ["login", /no cookie be set while a page renders.* Server Action/],
      ["read-only", /only reads: call set\(\) inside withSession/],
      ["flush", /outcome: undefined/],
    ]) {
      const { text, cookies } = await visit().get(`/render/${call}`);
      assert.match(text, outcome);
      assert.deepEqual([cookies, site.store.calls], [[], []]);
    }
  });

  test("the components of one render share one read, and see what a route has stored", async () => {
    const visitor = visit();
    await post(visitor, "/cart/tea");
    site.store.reset();
    assert.match((await visitor.get("/render/read")).text, /outcome: tea/);
    assert.deepEqual(site.store.calls, ["read"]);
  });

  test("a page sees the session that the proxy has made for it, and stays no-store", async () => {
    const visitor = visit();
    for (const cart of ["from the proxy", "from the proxy,from the proxy"]) {
      const { text, headers } = await visitor.get("/proxied");
      assert.ok(text.includes(`cart: ${cart};`), text);
      assert.match(headers["cache-control"], site.host === "production" ? /no-store/ : /no-/);
      assert.deepEqual([...visitor.cookies.keys()].sort(), ["CGISESSID", "theme"]);
    }
  });

  test("the proxy's redirect carries its message", async () => {
    const visitor = visit();
    assert.equal((await visitor.get("/proxied?guard")).status, 307);
    assert.match((await visitor.get("/")).text, /Sign in first/);
  });

  test("the address is the nearest proxy's word, and an error is a SessionError", async () => {
    assert.match(await visit().json("/route/address"), /127\.0\.0\.1$/);
    const headers = { "x-forwarded-for": "198.51.100.1, 192.0.2.7" };
    assert.equal(await visit().json("/route/address", { headers }), "192.0.2.7");
    assert.equal(await visit().json("/route/error"), true);
  });

  test("a manager loads from Next's own headers and cookies", async () => {
    const { found, id } = await visit().json("/route/plain");
    const again = await visit().json("/route/plain", { headers: { cookie: `plain=${id}` } });
    assert.deepEqual(
      [found, again.found],
      [
        [false, false],
        [true, true],
      ],
    );
  });
}

suite(next, ownTests, securityTests);
