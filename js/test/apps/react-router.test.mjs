import assert from "node:assert/strict";
import { test } from "node:test";
import { Visitor } from "../frameworks/rig.mjs";
import { answersAndFailures, suite } from "./suite.mjs";

const reactRouter = {
  name: "react-router",
  sessionFile: "app/session.server.ts",
  options: { deviceBound: { path: "/" } },
  develop: (port) => `react-router dev --host 127.0.0.1 --port ${port}`,
  build: "react-router build && tsc --noEmit",
  serve: () => "react-router-serve build/server/index.js",
};

suite(reactRouter, (site) => {
  answersAndFailures(site, { hasAddress: site.host === "workerd" });

  test("code that was written for its own session storage works", async () => {
    const visitor = new Visitor(site.server.origin);
    await visitor.get("/probe/enter");
    assert.deepEqual(await visitor.json("/probe/show"), [true, "ada", "Welcome"]);
    assert.deepEqual(await visitor.json("/probe/show"), [true, "ada", null]);
  });
});
