// The last release beside `edgesession/secure`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { signIn, USER } from "../core/clicks.mjs";
import { KEYS, SecureSite } from "../secure/site.mjs";
import { Deploy } from "./deploy.mjs";

function start(options) {
  const deploy = new Deploy();
  deploy.servers.current = SecureSite.prototype.manager.call(deploy, options);
  return { deploy, browser: deploy.browser() };
}

test("while keys are only on their way, the release serves the same sessions and keeps their labels", async () => {
  const { deploy, browser } = start({ encryptionKeys: KEYS, unencrypted: "write", csrf: true });
  await browser.visit("current", (session) => [signIn(session), session.label("Firefox")]);
  await browser.visit("released", (session) => [session.set("cart", ["tea"]), session.regenerate()]);
  const seen = await browser.visit("current", (session) => [session.user, session.label(), session.get("cart")]);
  assert.deepEqual([seen, deploy.takeReported()], [[USER, "Firefox", ["tea"]], []]);
  assert.equal(await deploy.servers.released.revokeUser(USER), 1);
});

test("to the release an encrypted record is an error, and no logout", async () => {
  const { browser } = start({ encryptionKeys: KEYS });
  await browser.visit("current", signIn);
  await assert.rejects(browser.visit("released"), { code: "format" });
  assert.equal(await browser.visit("current", (session) => session.user), USER);
});
