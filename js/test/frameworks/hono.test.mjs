// What is particular to Hono, under @hono/node-server with its own Request and Response.

import assert from "node:assert/strict";
import { test } from "node:test";
import { getRequestListener } from "@hono/node-server";
import { createSessions, memory } from "edgesession";
import { session } from "edgesession/hono";
import { Hono } from "hono";
import { setCookie } from "hono/cookie";
import { streamSSE } from "hono/streaming";
import { manager, Pause, serve, Visitor } from "./rig.mjs";

async function start(t, route) {
  const { sessions, store } = manager();
  const app = new Hono().use(session(sessions));
  app.get("/values", (c) => c.json(c.var.session.keys()));
  app.get("/", route);
  app.onError((error, c) => c.text(`handled ${error.code}`));
  return { store, visitor: new Visitor(await serve(t, getRequestListener(app.fetch))) };
}

const saving = (respond) => (c) => {
  c.get("session").set("a", 1);
  return respond(c);
};

test("a fetched response passes with its own cookie, and not for shared caches", async (t) => {
  const headers = { "set-cookie": "own=1", "cache-control": "public, max-age=9", "surrogate-control": "max-age=9" };
  const upstream = await serve(t, (_request, response) => response.writeHead(200, headers).end("fetched"));
  const { visitor } = await start(
    t,
    saving(() => fetch(upstream)),
  );
  const { text, headers: got } = await visitor.get("/");
  assert.deepEqual(
    [text, got["cache-control"], got["surrogate-control"]],
    ["fetched", "private, max-age=9", undefined],
  );
  assert.deepEqual([...visitor.cookies.keys()], ["own", "CGISESSID"]);
});

test("a constant response never carries one visitor's cookie to the next", async (t) => {
  const constant = new Response(null, { status: 204 });
  const { visitor } = await start(
    t,
    saving(() => constant),
  );
  const other = visitor.copy();
  assert.deepEqual([(await visitor.get("/")).cookies.length, (await other.get("/")).cookies.length], [1, 1]);
  assert.notDeepEqual(visitor.cookies, other.cookies);
});

test("after a failed save the status is 500 unless onError says otherwise, and other headers stay", async (t) => {
  const route = saving((c) => {
    setCookie(c, "own", "1");
    c.header("access-control-allow-origin", "*");
    c.status(201);
    return c.json({ made: true });
  });
  const { visitor, store } = await start(t, route);
  store.failing = "swap";
  const { status, text, headers } = await visitor.get("/");
  assert.deepEqual([status, text, headers["access-control-allow-origin"]], [500, "handled store", "*"]);
  assert.deepEqual([...visitor.cookies.keys()], ["own"]);
});

test("the body of a response that was withdrawn is cancelled", async (t) => {
  const cancelled = new Pause();
  const body = () => new ReadableStream({ cancel: () => void cancelled.wait() });
  const { visitor, store } = await start(
    t,
    saving((c) => c.body(body())),
  );
  store.failing = "swap";
  assert.equal((await visitor.get("/")).status, 500);
  await cancelled.reached();
});

test("while events stream, flush saves a change and regenerate is refused", async (t) => {
  const pause = new Pause();
  const route = saving((c) =>
    streamSSE(c, async (stream) => {
      await stream.writeSSE({ data: "first" });
      await pause.wait();
      c.var.session.set("late", 1);
      await c.var.session.flush();
      assert.throws(() => c.var.session.regenerate(), { code: "committed" });
      await stream.writeSSE({ data: "last" });
    }),
  );
  const { visitor } = await start(t, route);
  const response = await visitor.open("/");
  pause.end();
  assert.equal((await response.toArray()).join(""), "data: first\n\ndata: last\n\n");
  assert.deepEqual(await visitor.json("/values"), ["a", "late"]);
});

test("a handler that returns nothing has failed, so its changes are dropped", async (t) => {
  const { visitor, store } = await start(
    t,
    saving(() => {}),
  );
  await visitor.get("/");
  assert.equal(store.swap, 0);
});

test("another server's 404 that surfaces as an error is a failure", async (t) => {
  const { visitor, store } = await start(
    t,
    saving(() => Promise.reject(Object.assign(new Error("x"), { status: 404 }))),
  );
  await visitor.get("/");
  assert.equal(store.swap, 0);
});

test("a manager from a function is built once, however often the middleware is met", async (t) => {
  let built = 0;
  const middleware = session(() => ++built && createSessions({ driver: memory() }));
  const app = new Hono().use(middleware, middleware);
  app.get("/", (c) => c.json(c.var.session.update("count", (count = 0) => count + 1)));
  const visitor = new Visitor(await serve(t, getRequestListener(app.fetch)));
  assert.deepEqual([await visitor.json("/"), await visitor.json("/")], [1, 2]);
  const cookie = `CGISESSID=${visitor.cookies.get("CGISESSID")}`;
  assert.deepEqual([await (await app.request("/", { headers: { cookie } })).json(), built], [3, 1]);
});
