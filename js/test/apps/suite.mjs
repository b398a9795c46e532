// What every framework's example must do: in development, in a production build, and on workerd.

import assert from "node:assert/strict";
import { after, before, beforeEach, describe, test } from "node:test";
import { launchBrowser } from "../example/browser.mjs";
import { Visitor } from "../frameworks/rig.mjs";
import { fromOwnPage } from "../secure/device.mjs";
import { ALL_OPTIONS, bindsAndRotates, FORGED } from "../secure/scenario.mjs";
import { copyOf, onWorkerd, run, start } from "./app.mjs";
import { startStoreWatch } from "./store.mjs";

/** Astro and SvelteKit refuse a POST that does not name its origin. */
export const post = (visitor, path) => visitor.get(path, { method: "POST", headers: fromOwnPage(visitor) });

async function person(t, { browser, server }) {
  const context = await browser.newContext({ baseURL: server.origin });
  t.after(() => context.close());
  context.setDefaultTimeout(120_000);
  const page = await context.newPage();
  const self = {
    page,
    sees: (text) => page.getByText(text, { exact: true }).first().waitFor(),
    visit: (path) => page.goto(path, { waitUntil: "networkidle" }),
    press: (name) => page.getByRole("button", { name }).click(),
    add: (item) =>
      page.evaluate((path) => fetch(path, { method: "POST" }).then(({ status }) => status), `/cart/${item}`),
    cookie: async () => (await context.cookies()).find(({ name }) => name === "CGISESSID")?.value,

    async signIn() {
      await self.visit("/sign-in");
      await page.getByLabel("Name").fill("ada");
      await self.press("Sign in");
      await self.sees("Hello, ada");
    },

    /** A client with no browser that holds this one's cookie. */
    copy: async () =>
      Object.assign(new Visitor(server.origin), { cookies: new Map([["CGISESSID", await self.cookie()]]) }),
  };
  return self;
}

const isSignedIn = async (visitor) => /Hello, (<!-- -->)?ada/.test((await visitor.get("/")).text);

function sharedTests(site) {
  test("a form signs in through a redirect, with the cart and a message that shows once", async (t) => {
    const ada = await person(t, site);
    await ada.visit("/");
    assert.equal(await ada.cookie(), undefined);
    for (const count of [1, 2]) {
      await ada.press("Add tea");
      await ada.sees(`Items: ${count}`);
    }
    const earlier = await ada.copy();
    await ada.signIn();
    await Promise.all([ada.sees("Welcome back"), ada.sees("Items: 2")]);
    await ada.visit("/");
    await ada.sees("Hello, ada");
    assert.deepEqual([await ada.page.locator("output").count(), await isSignedIn(earlier)], [0, false]);
  });

  test("20 parallel writes are all kept", async (t) => {
    const ada = await person(t, site);
    await ada.signIn();
    // A browser opens six connections. These requests have all read the session before any writes.
    const held = site.store.hold("read", 5);
    const statuses = Promise.all(Array.from({ length: 20 }, (_, at) => ada.add(`item${at}`)));
    (await held)();
    assert.deepEqual(await statuses, Array(20).fill(200));
    await ada.visit("/");
    await ada.sees("Items: 20");
  });

  test("a slow request does not undo a logout", async (t) => {
    const ada = await person(t, site);
    await ada.signIn();
    await ada.visit("/");
    const thief = await ada.copy();
    assert.ok(await isSignedIn(thief));
    const held = site.store.hold("swap", 1);
    const slow = post(thief, "/cart/late");
    const release = await held;
    await ada.press("Sign out");
    await ada.sees("Hello, guest");
    release();
    const { status, cookies } = await slow;
    assert.deepEqual([status, cookies, await isSignedIn(thief), await ada.cookie()], [200, [], false, undefined]);
  });

  test("a page that asks for its session is private, and one that does not costs nothing and is not", async () => {
    const visitor = new Visitor(site.server.origin);
    assert.doesNotMatch((await post(visitor, "/cart/tea")).cookies[0], /Secure/);
    site.store.reset();
    const plain = await visitor.get("/sign-in");
    assert.deepEqual([plain.status, site.store.calls], [200, []]);
    assert.doesNotMatch(`${plain.headers["cache-control"]} ${plain.headers.vary}`, /private|cookie/i);
    const own = await visitor.get("/");
    assert.deepEqual([site.store.calls, own.cookies], [["read"], []]);
    // Next's development server has a header of its own.
    assert.match(own.headers["cache-control"], site.host === "development" ? /private|no-/ : /private/);
  });

  for (const call of ["read", "swap"]) {
    test(`a ${call} that fails is an error response, and signs nobody out`, async () => {
      const visitor = new Visitor(site.server.origin);
      await post(visitor, "/cart/tea");
      site.store.failing = call;
      const { status, cookies } = await post(visitor, "/cart/jam");
      site.store.reset();
      assert.deepEqual([status, cookies], [500, []]);
      assert.deepEqual(JSON.parse((await post(visitor, "/cart/pot")).text), ["tea", "pot"]);
    });
  }
}

/** For an example whose additions serve `/probe/refuse`, `/probe/fail` and `/probe/address`. */
export function answersAndFailures(site, { hasAddress = true } = {}) {
  test("a thrown 401 keeps its changes and its cookie, and an error drops them", async () => {
    const visitor = new Visitor(site.server.origin);
    assert.equal((await visitor.get("/probe/refuse")).status, 401);
    assert.equal((await visitor.get("/probe/fail")).status, 500);
    assert.deepEqual(JSON.parse((await post(visitor, "/cart/tea")).text), ["refused", "tea"]);
  });

  if (!hasAddress) return;
  test("the client's address comes from the framework", async () => {
    assert.match((await new Visitor(site.server.origin).get("/probe/address")).text, /127\.0\.0\.1/);
  });
}

function securityTests(site, { signInPath = "/sign-in" }) {
  const form = { "content-type": "application/x-www-form-urlencoded", accept: "text/html" };
  const signIn = (visitor) =>
    visitor.get(signInPath, { method: "POST", headers: { ...form, ...fromOwnPage(visitor) }, body: "name=ada" });
  async function pass(seconds) {
    site.store.shift += seconds;
    await new Visitor(site.server.origin).get("/", { headers: { cookie: `CGISESSID=${"0".repeat(32)}` } });
  }
  Object.assign(site, { signIn, pass, isSignedIn });

  test("a device registers and refreshes, and the token rotates", async () => {
    await bindsAndRotates(new Visitor(site.server.origin), site);
  });

  test("a forged request is refused before any store call, but on an exempt route", async () => {
    const visitor = new Visitor(site.server.origin);
    await signIn(visitor);
    site.store.reset();
    // A framework's own check passes what is no form.
    const forged = { ...FORGED, headers: { ...FORGED.headers, "content-type": "application/json" } };
    const { status, text } = await visitor.get("/cart/tea", forged);
    assert.deepEqual([status, /Another origin/.test(text), site.store.calls], [403, true, []]);
    assert.notEqual((await visitor.get("/hook/pay", forged)).status, 403);
  });
}

/** `ownTests` and `ownSecurityTests` get the site, whose members are there once a test runs. */
export function suite(framework, ownTests, ownSecurityTests = () => {}) {
  const { develop, build, serve, hasWorker = true } = framework;
  const hosts = { development: develop, production: serve, ...(hasWorker && { workerd: onWorkerd }) };
  const secureHosts = ["production", ...(hasWorker ? ["workerd"] : [])];
  for (const [host, options] of [
    ...Object.keys(hosts).map((host) => [host]),
    ...secureHosts.map((host) => [host, { ...ALL_OPTIONS, ...framework.options }]),
  ]) {
    describe(`${framework.name}, ${host}${options ? ", with the security options" : ""}`, () => {
      const site = { host };
      before(async () => {
        site.store = await startStoreWatch();
        const folder = copyOf(framework, host, site.store, options);
        if (host !== "development") await run(folder, build);
        [site.server, site.browser] = await Promise.all([start(folder, hosts[host]), launchBrowser()]);
        await warmUp(site);
      });
      beforeEach(() => site.store.reset());
      after(() => Promise.all([site.browser?.close(), site.server?.stop(), site.store.stop()]));
      for (const tests of options ? [securityTests, ownSecurityTests] : [sharedTests, ownTests]) tests(site, framework);
    });
  }
}

/** A server may name its port before it listens. In development it reloads a page once it has found its imports. */
async function warmUp({ browser, server, host }) {
  const page = await browser.newPage({ baseURL: server.origin });
  for (const path of host === "development" ? ["/", "/sign-in", "/"] : ["/sign-in"]) {
    for (const deadline = Date.now() + 180_000; ; await page.waitForTimeout(200)) {
      const response = await page.goto(path, { waitUntil: "networkidle", timeout: 180_000 }).catch(() => undefined);
      if (response?.ok()) break;
      assert.ok(Date.now() < deadline && response?.status() !== 500, server.output());
    }
  }
  await page.close();
}
