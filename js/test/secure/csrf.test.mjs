import assert from "node:assert/strict";
import { test } from "node:test";
import { request, sessionError } from "../core/site.mjs";
import { count, SecureSite } from "./site.mjs";

const csrf = { trustedOrigins: ["https://Admin.example", "app://shop"], exempt: ["/callback", "/hooks/*"] };
const ELSEWHERE = { "sec-fetch-site": "cross-site", origin: "https://other.example" };

for (const [isAllowed, method, path, headers] of [
  ...["GET", "HEAD", "OPTIONS"].map((method) => [true, method, "/", ELSEWHERE]),
  ...["POST", "PUT", "PATCH", "DELETE", "PURGE"].map((method) => [false, method, "/", ELSEWHERE]),
  [false, "GET", "/", { upgrade: "websocket", origin: "https://other.example" }],
  [true, "GET", "/", { upgrade: "websocket", origin: "https://shop.example" }],
  [true, "POST", "/", {}],
  [true, "POST", "/", { "sec-fetch-site": "none" }],
  [true, "POST", "/", { "sec-fetch-site": "same-origin", origin: "null" }],
  [false, "POST", "/", { "sec-fetch-site": "same-site", origin: "https://blog.shop.example" }],
  [false, "POST", "/", { "sec-fetch-site": "cross-site", origin: "https://shop.example" }],
  [false, "POST", "/", { "sec-fetch-site": "cross-site" }],
  [true, "POST", "/", { origin: "https://shop.example" }],
  ...["null", "", "http://shop.example", "https://shop.example:8443", "https://shop.example.other.example"].map(
    (origin) => [false, "POST", "/", { origin }],
  ),
  [true, "POST", "/", { ...ELSEWHERE, origin: "https://admin.example" }],
  [true, "POST", "/", { origin: "app://shop" }],
  [false, "POST", "/", { ...ELSEWHERE, origin: "http://admin.example" }],
  ...["/callback", "/callback?code=1", "/hooks/", "/hooks/pay/1"].map((path) => [true, "POST", path, ELSEWHERE]),
  ...[
    "/callback/",
    "/callbacks",
    "/hooks",
    "/?/callback",
    "//other/callback",
    "/hooks/..%2fpay",
    "/hooks/%2E%2e%2fpay",
  ].map((path) => [false, "POST", path, ELSEWHERE]),
]) {
  test(`${method} ${path} ${JSON.stringify(headers)} is ${isAllowed ? "served" : "refused, before any store call"}`, async () => {
    const site = new SecureSite({ csrf });
    const sent = request(await site.create(), { url: `https://shop.example${path}`, method, headers });
    const { status } = await site.sessions.handle(sent, (session) => new Response(count(session)));
    assert.deepEqual([status, site.store.takeCalls()], isAllowed ? [200, ["read", "swap"]] : [403, []]);
    const opened = await site.sessions.open(sent).catch((error) => error);
    assert.equal(opened.status, isAllowed ? undefined : 403);
  });
}

test("behind a proxy the Host header is the site, whatever the scheme", async () => {
  const { sessions } = new SecureSite({ csrf: true });
  const from = (origin) => sessions.open({ method: "POST", url: "/", headers: { host: "shop.example", origin } });
  assert.equal((await from("https://shop.example")).isNew, true);
  await assert.rejects(from("https://other.example"), sessionError("forbidden", /trustedOrigins/));
});

test("the Host header counts where a framework has put another host into the URL", async () => {
  const headers = { host: "shop.example", origin: "https://shop.example" };
  const sent = request("", { url: "http://localhost:3000/", method: "POST", headers });
  assert.equal(await new SecureSite({ csrf: true }).sessions.intercept(sent), undefined);
});

test("headers with no method count as unsafe if they name an origin", async () => {
  const { sessions } = new SecureSite({ csrf: true });
  assert.equal((await sessions.open(new Headers({ "sec-fetch-site": "cross-site" }))).isNew, true);
  await assert.rejects(sessions.load(new Headers(ELSEWHERE)), sessionError("forbidden"));
});

test("one call can let its request through, and with the option off all pass", async () => {
  const site = new SecureSite({ csrf: true });
  const sent = request("", { method: "POST", headers: ELSEWHERE });
  assert.equal((await site.sessions.handle(sent, () => new Response(), { csrf: false })).status, 200);
  site.deploy({ csrf: false });
  assert.deepEqual([await site.sessions.intercept(sent), (await site.sessions.open(sent)).isNew], [undefined, true]);
});
