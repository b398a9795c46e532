import assert from "node:assert/strict";
import { test } from "node:test";
import { Visitor } from "../frameworks/rig.mjs";
import { bindsAndRotates } from "../secure/scenario.mjs";
import { KEYS } from "../secure/site.mjs";
import { startWorker } from "./harness.mjs";

for (const [language, path] of [
  ["JavaScript", "workers/secured.mjs"],
  ["Rust", "../../../.build/tests/worker/worker.js"],
]) {
  test(`a Worker in ${language} binds, rotates and refuses, on encrypted Durable Objects`, async (t) => {
    const main = new URL(path, import.meta.url);
    const worker = await startWorker({ main, bindings: { KEY: KEYS[0] }, durableObjects: { STORE: "SessionObject" } });
    t.after(worker.stop);
    const browser = new Visitor(worker.url.origin);
    await bindsAndRotates(browser, {
      signIn: (client) => client.get("/login"),
      isSignedIn: async (client) => (await client.get("/")).text === "ada",
      pass: (seconds) => worker.fetch(`/pass/${seconds}`),
    });
    const { status, text } = await browser.get("/login", {
      method: "POST",
      headers: { "sec-fetch-site": "cross-site" },
    });
    assert.deepEqual([status, /Another origin/.test(text)], [403, true]);
  });
}
