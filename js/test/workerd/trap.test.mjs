import assert from "node:assert/strict";
import { test } from "node:test";
import { startWorker } from "./harness.mjs";

const source = `
import { trapAfter } from "../core/instances.mjs";
import { createSessions } from "edgesession";
import { durableObject } from "edgesession/cloudflare";
import { env } from "cloudflare:workers";
export { SessionObject } from "edgesession/cloudflare";

const sessions = createSessions({ driver: durableObject(env.SESSIONS), onError() {} });
let waiting = 0;
let isReleased = false;

export default {
  async fetch(request) {
    const path = new URL(request.url).pathname;
    if (path === "/waiting") return new Response(String(waiting));
    if (path === "/release") return new Response(String(isReleased = true));
    try {
      return await sessions.handle(request, async (session) => {
        session.update("count", (n = 0) => n + 1);
        if (path === "/trap") trapAfter(0);
        if (path === "/outlast-a-trap") {
          waiting++;
          while (!isReleased) await scheduler.wait(5);
        }
        return new Response(String(session.get("count")));
      });
    } catch (error) {
      return new Response(error.code + " " + error.cause?.name, { status: 500 });
    }
  },
};`;

test("on workerd a trap fails its own request, and not one that overlaps it or follows it", async (t) => {
  const worker = await startWorker({ main: { source }, durableObjects: { SESSIONS: "SessionObject" } });
  t.after(worker.stop);
  const headers = { cookie: (await worker.fetch("/")).headers.get("set-cookie").split(";")[0] };
  const text = async (path) => (await worker.fetch(path, { headers })).text();

  const overlapping = text("/outlast-a-trap");
  while ((await text("/waiting")) === "0");
  assert.equal(await text("/trap"), "internal RuntimeError");
  assert.equal(await text("/"), "2");
  await text("/release");
  assert.equal(await overlapping, "2");
  assert.equal(await text("/"), "4");
});
