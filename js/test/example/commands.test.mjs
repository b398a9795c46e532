import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { test } from "node:test";
import { makeRun, startProgram } from "./program.mjs";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function assertCounts({ address }) {
  const first = await fetch(address);
  const second = await fetch(address, { headers: { cookie: first.headers.get("set-cookie").split(";")[0] } });
  assert.deepEqual([(await first.text()).trim(), (await second.text()).trim()], ["Visit 1", "Visit 2"]);
}

test("make run serves the shop at the address that it prints", async (t) => {
  const port = await freePort();
  const shop = await makeRun("", port);
  t.after(shop.stop);
  assert.match(shop.output(), new RegExp(`starting at http://127.0.0.1:${port} `));
  assert.match(await (await fetch(`http://127.0.0.1:${port}`)).text(), /Loose-leaf tea/);
  assert.match((await fetch(`${shop.address}/style.css`)).headers.get("content-type"), /^text\/css/);
});

test("the counter Worker counts visits", async (t) => {
  const counter = await makeRun("--config examples/counter/wrangler.toml");
  t.after(counter.stop);
  await assertCounts(counter);
});

test("the Node example counts visits", async (t) => {
  const server = await startProgram(() => ["node", "examples/node.mjs"], /^(http:\S+)\n/);
  t.after(server.stop);
  await assertCounts(server);
});
