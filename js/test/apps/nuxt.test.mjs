import assert from "node:assert/strict";
import { test } from "node:test";
import { Visitor } from "../frameworks/rig.mjs";
import { answersAndFailures, post, suite } from "./suite.mjs";

const nuxt = {
  name: "nuxt",
  sessionFile: "server/session.ts",
  signInPath: "/api/sign-in",
  develop: (port) => `nuxt dev --host 127.0.0.1 --port ${port}`,
  build: "nuxt build && nuxt prepare && tsc --noEmit",
  serve: () => "node .output/server/index.mjs",
};

suite(nuxt, (site) => {
  answersAndFailures(site, { hasAddress: site.host !== "development" });

  for (const [path, item] of [
    ["inner", "inner"],
    ["stream", "streamed"],
  ]) {
    test(`a session that starts in ${path === "inner" ? "a request to its own server" : "a stream"} reaches the browser`, async () => {
      const visitor = new Visitor(site.server.origin);
      assert.match((await visitor.get(`/probe/${path}`)).text, new RegExp(item));
      assert.deepEqual(JSON.parse((await post(visitor, "/cart/tea")).text), [item, "tea"]);
    });
  }

  test("a cached handler gets no visitor's session", async () => {
    const visitor = new Visitor(site.server.origin);
    await post(visitor, "/cart/tea");
    assert.match((await visitor.get("/probe/cached")).text, /a cached handler serves every visitor/);
  });
});
