// What every adapter must do with the security options on.

import assert from "node:assert/strict";
import { Device } from "./device.mjs";
import { KEYS } from "./site.mjs";

export const ALL_OPTIONS = { encryptionKeys: KEYS, rotate: "15m", deviceBound: true, csrf: { exempt: ["/hook/*"] } };
export const FORGED = { method: "POST", headers: { origin: "https://other.example", "sec-fetch-site": "cross-site" } };

/** `signIn` gives the response to a sign-in, `isSignedIn` asks for a visitor, and `pass` moves the site's clock. */
export async function bindsAndRotates(browser, { signIn, isSignedIn, pass }) {
  const device = new Device();
  const registered = await device.register(browser, await signIn(browser));
  assert.deepEqual([registered.status, registered.headers["cache-control"]], [200, "no-store"], registered.text);
  const copied = browser.copy();
  await pass(16 * 60);
  assert.equal(await isSignedIn(copied), false);
  assert.equal((await device.refresh(browser)).status, 200);
  const former = browser.copy();
  // This response is lost.
  assert.equal(await isSignedIn(browser.copy()), true);
  await pass(60);
  assert.deepEqual([await isSignedIn(browser), await isSignedIn(browser)], [true, true]);
  await pass(60);
  assert.deepEqual(
    [await isSignedIn(browser), await isSignedIn(former), await isSignedIn(browser)],
    [true, false, false],
  );
  assert.equal((await device.send(browser)).text, '{"continue":false}');
}
