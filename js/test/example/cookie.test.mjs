import assert from "node:assert/strict";
import { test } from "node:test";
import { createSessions, memory } from "edgesession";
import { serveFetch } from "../core/server.mjs";
import { launchBrowser } from "./browser.mjs";

test("a browser keeps a cookie with Domain, Path and Partitioned, and drops it at logout", async (t) => {
  const cookie = { domain: "shop.localhost", path: "/app", partitioned: true };
  const sessions = createSessions({ driver: memory(), expire: "1h", cookie });
  const address = await serveFetch(t, (request) =>
    sessions.handle(request, (session) => {
      if (request.url.endsWith("/login")) session.login("user-1");
      if (request.url.endsWith("/logout")) session.delete();
      return new Response(request.headers.has("cookie") ? `cookie of ${session.user}` : "no cookie");
    }),
  );
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const page = await browser.newPage();
  const visit = async (host, path) => (await page.goto(address.replace("127.0.0.1", host) + path)).text();

  await visit("www.shop.localhost", "/app/login");
  const [kept] = await page.context().cookies();
  assert.deepEqual([kept.domain, kept.path, kept.secure], [".shop.localhost", "/app", true]);
  assert.match(kept.partitionKey, /shop\.localhost/);
  assert.equal(await visit("help.shop.localhost", "/app/page"), "cookie of user-1");
  assert.equal(await visit("www.shop.localhost", "/outside"), "no cookie");

  await visit("www.shop.localhost", "/app/logout");
  assert.deepEqual(await page.context().cookies(), []);
  assert.equal(await visit("www.shop.localhost", "/app/page"), "no cookie");
});
