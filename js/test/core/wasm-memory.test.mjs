import assert from "node:assert/strict";
import { test } from "node:test";
import { createSessions, memory } from "edgesession";
import { wasmBytes } from "./instances.mjs";

const never = () => new Promise(() => {});

test("wasm memory levels off over 100,000 requests, one in ten abandoned half-way", async (t) => {
  // No timeout comes to the rescue, as when a Worker's request is cancelled.
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const store = memory();
  let hangs;
  const driver = {
    ...store,
    read: (key) => (hangs === "read" ? never() : store.read(key)),
    swap: (...args) => (hangs === "swap" ? never() : store.swap(...args)),
  };
  const sessions = createSessions({ driver });
  const first = await sessions.open();
  first.set("padding", "x".repeat(400));
  await first.flush();
  const request = new Request("https://shop.example/", { headers: { cookie: `CGISESSID=${first.id}` } });
  const handler = (session) => {
    session.update("count", (n = 0) => n + 1);
    return hangs === "handler" ? never() : new Response(null);
  };

  let early;
  for (let number = 1; number <= 100_000; number++) {
    hangs = number % 10 ? undefined : ["read", "handler", "swap"][number % 3];
    const handled = sessions.handle(request, handler);
    if (!hangs) await handled;
    if (number === 20_000) early = wasmBytes();
  }
  hangs = undefined;
  assert.equal((await sessions.load(first.id)).get("count"), 90_000);
  assert.ok(wasmBytes() <= early + 65_536, `${early} bytes grew to ${wasmBytes()}`);
});

test("wasm memory levels off when each request builds a manager, or abandons a large session", async () => {
  const driver = memory();
  const large = "x".repeat(500_000);
  let early;
  for (let number = 1; number <= 3000; number++) {
    const session = await createSessions({ driver, secrets: `secret ${number}` }).open();
    session.set("value", number % 10 ? "small" : large);
    if (number === 600) early = wasmBytes();
  }
  assert.ok(wasmBytes() <= early + 2 ** 21, `${early} bytes grew to ${wasmBytes()}`);
});

test("a session that was pushed out of wasm memory goes on where it was", async () => {
  const sessions = createSessions({ driver: memory(), name: "kept" });
  const session = await sessions.open();
  let runs = 0;
  session.update("runs", () => ++runs);
  session.login("someone");
  const { id } = session;
  for (let others = 0; others < 1000; others++) await createSessions({ driver: memory() }).open();
  await session.flush();
  const stored = await sessions.load(id);
  assert.deepEqual([session.id, session.name, stored.user, stored.get("runs"), runs], [id, "kept", "someone", 1, 1]);
});

test("a session that is held for a long time does not pile up its history", async () => {
  const session = await createSessions({ driver: memory() }).open();
  const heapAfter = async (writes) => {
    for (let number = 0; number < writes; number++) {
      session.update("count", (n = 0) => n + 1);
      await session.flush();
    }
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  };
  const early = await heapAfter(2000);
  assert.ok((await heapAfter(20_000)) < early + 2 ** 21);
  assert.equal(session.get("count"), 22_000);
});
