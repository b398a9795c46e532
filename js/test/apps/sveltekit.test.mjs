import assert from "node:assert/strict";
import { test } from "node:test";
import { Visitor } from "../frameworks/rig.mjs";
import { answersAndFailures, post, suite } from "./suite.mjs";

const sveltekit = {
  name: "sveltekit",
  sessionFile: "src/hooks.server.ts",
  develop: (port) => `vite dev --host 127.0.0.1 --port ${port}`,
  build: "vite build && tsc --noEmit",
  // Otherwise adapter-node takes itself to be behind HTTPS.
  serve: (port) => `ORIGIN=http://127.0.0.1:${port} node build`,
};

function securityTests(site) {
  test("a token does not count as used by the requests that the server makes to itself", async () => {
    const visitor = new Visitor(site.server.origin);
    await site.signIn(visitor);
    await site.pass(16 * 60);
    assert.deepEqual(await visitor.copy().json("/probe/inner"), ["ada", "ada"]);
    await site.pass(60);
    assert.ok(await site.isSignedIn(visitor));
  });
}

function ownTests(site) {
  answersAndFailures(site);

  test("a redirect that a later hook throws carries the cookie", async () => {
    const visitor = new Visitor(site.server.origin);
    assert.equal((await visitor.get("/probe/guard")).status, 303);
    assert.deepEqual(JSON.parse((await post(visitor, "/cart/tea")).text), ["guarded", "tea"]);
  });
}

suite(sveltekit, ownTests, securityTests);
