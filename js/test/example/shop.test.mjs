import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { serveFetch } from "../core/server.mjs";
import { launchBrowser } from "./browser.mjs";
import { makeRun } from "./program.mjs";

let shop;
let browser;

before(async () => {
  shop = await makeRun("js/test/example/shifted-shop.mjs");
  browser = await launchBrowser();
});

after(async () => {
  await browser?.close();
  await shop?.stop();
});

const wait = (minutes) => fetch(`${shop.address}/clock/${minutes * 60}`, { method: "POST" });

/** A person with a browser of their own. */
async function visitor(t, name) {
  const context = await browser.newContext({ baseURL: shop.address });
  t.after(() => context.close());
  const page = await context.newPage();
  const region = (label) => page.getByRole("region", { name: label });
  const person = {
    page,
    async press(label, within = page) {
      const pressed = within.getByRole("button", { name: label, exact: true }).first();
      await Promise.all([page.waitForEvent("load"), pressed.click()]);
    },
    add: (tea) => person.press("Add to cart", page.getByRole("article").filter({ hasText: tea })),
    async signIn(typed) {
      await page.getByLabel("Your name").fill(typed);
      await person.press("Sign in");
    },
    async isSignedIn() {
      await page.goto("/");
      return (await person.account()).startsWith("Signed in as");
    },
    title: () => page.getByRole("heading", { level: 1 }).innerText(),
    account: () => region("Account").innerText(),
    cart: () => region("Cart").locator("li span").allInnerTexts(),
    devices: () => region("Devices").getByRole("listitem").allInnerTexts(),
    flash: async () => (await page.getByRole("status").allInnerTexts())[0],
    cookie: async () => (await context.cookies())[0],
    post: (path, form) => context.request.post(path, { form }),
  };
  await page.goto("/");
  if (name) await person.signIn(name);
  return person;
}

test("a visitor fills a cart, signs in, orders and signs out", async (t) => {
  const person = await visitor(t);
  assert.equal(await person.cookie(), undefined);
  for (const tea of ["Sencha", "Assam", "Sencha", "Oolong"]) await person.add(tea);
  assert.equal(await person.flash(), "Oolong is in your cart.");
  await person.page.reload();
  assert.equal(await person.flash(), undefined);
  await person.press("Remove");
  await person.press("Place order");
  assert.equal(await person.flash(), "Please sign in first.");

  const anonymous = await person.cookie();
  await person.signIn("customer");
  const signedIn = await person.cookie();
  assert.notEqual(signedIn.value, anonymous.value);
  assert.deepEqual([signedIn.httpOnly, signedIn.sameSite], [true, "Lax"]);
  assert.deepEqual([await person.flash(), await person.cart()], ["Welcome, customer.", ["2 × Sencha", "1 × Oolong"]]);
  assert.equal(await person.page.getByText("Total").innerText(), "Total £26.30");
  if (process.env.SCREENSHOT) await person.page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });

  await person.press("Place order");
  assert.deepEqual(await person.cart(), []);
  await person.press("Sign out");
  assert.equal(await person.cookie(), undefined);
  for (const old of [anonymous, signedIn]) {
    await person.page.context().addCookies([old]);
    assert.equal(await person.isSignedIn(), false);
  }
});

test("twenty additions at once all reach the cart", async (t) => {
  const person = await visitor(t, "hasty");
  await Promise.all(Array.from({ length: 20 }, () => person.post("/cart/add", { product: "assam" })));
  await person.page.reload();
  assert.deepEqual(await person.cart(), ["20 × Assam"]);
});

test("the confirmation lapses before the session does, and then the session times out", async (t) => {
  const person = await visitor(t, "idle");
  await person.add("Rooibos");
  assert.match(await person.account(), /Recently confirmed/);
  await wait(3);
  await person.press("Place order");
  assert.deepEqual(
    [await person.flash(), await person.cart()],
    ["Please confirm that it is you first.", ["1 × Rooibos"]],
  );
  await person.press("Confirm that it is you");
  assert.match(await person.account(), /Signed in as idle\s+Recently confirmed/);

  await wait(10);
  await person.page.reload();
  assert.equal(await person.title(), "Your session timed out");
  assert.deepEqual([await person.isSignedIn(), await person.cart()], [false, []]);
});

test("the devices page lists a user's sessions, revokes one, and signs out everywhere else", async (t) => {
  const others = [await visitor(t, "traveller"), await visitor(t, "traveller"), await visitor(t, "traveller")];
  const stranger = await visitor(t, "stranger");
  const person = await visitor(t, "traveller");
  const stillSignedIn = async () =>
    (await Promise.all(others.map((other) => other.isSignedIn()))).filter(Boolean).length;
  await person.page.getByRole("link", { name: "Your devices" }).click();
  await person.page.waitForURL("/devices");
  const devices = await person.devices();
  assert.deepEqual([devices.length, devices.filter((device) => device.includes("This device")).length], [4, 1]);
  assert.ok(
    devices.every((device) => /^Chrome on (Linux|macOS)/.test(device)),
    devices.join(),
  );
  if (process.env.SCREENSHOT) await person.page.screenshot({ path: `${process.env.SCREENSHOT}.devices.png` });

  await stranger.post("/devices/revoke", { handle: await person.page.locator("[name=handle]").first().inputValue() });
  assert.equal(await stillSignedIn(), 3);
  await person.press("Revoke");
  assert.deepEqual([(await person.devices()).length, await stillSignedIn()], [3, 2]);
  await wait(3);
  await person.press("Sign out everywhere else");
  assert.deepEqual([await person.flash(), await stillSignedIn()], ["Please confirm that it is you first.", 2]);
  await person.press("Confirm that it is you");
  await person.press("Sign out everywhere else");
  assert.deepEqual([await person.flash(), await stillSignedIn()], ["Signed out of 2 other devices.", 0]);
  assert.deepEqual([await person.isSignedIn(), await stranger.isSignedIn()], [true, true]);
});

test("the cookie changes as the visitor shops, and a copy that comes back late ends the session", async (t) => {
  const [person, thief] = [await visitor(t, "robbed"), await visitor(t)];
  const copied = await person.cookie();
  await wait(5);
  await person.add("Sencha");
  await wait(1);
  assert.deepEqual([await person.isSignedIn(), await person.cart()], [true, ["1 × Sencha"]]);
  assert.notEqual((await person.cookie()).value, copied.value);
  await thief.page.context().addCookies([copied]);
  assert.deepEqual([await thief.isSignedIn(), await person.isSignedIn()], [false, false]);
});

test("what a visitor types stays text", async (t) => {
  const name = `<i>"ż" &amp; '🙂'</i><script>`;
  const person = await visitor(t, name);
  assert.equal(await person.flash(), `Welcome, ${name}.`);
  assert.equal(await person.page.locator("bdi").innerText(), name);
  assert.equal(await person.page.locator("i, script").count(), 0);
});

test("a form on another origin changes nothing, although the browser sends the cookie with it", async (t) => {
  const person = await visitor(t, "careful");
  const form = `<form method="post" action="${shop.address}/sign-out"><button>Send</button></form>`;
  await person.page.goto(await serveFetch(t, () => new Response(form, { headers: { "content-type": "text/html" } })));
  await person.press("Send");
  assert.deepEqual([await person.title(), await person.isSignedIn()], ["That form was not ours", true]);
  const olderBrowser = await person.page.request.post("/sign-out", { headers: { origin: "null" } });
  assert.deepEqual([olderBrowser.status(), await person.isSignedIn()], [403, true]);
});

test("bad forms and unknown pages are refused, and change nothing", async (t) => {
  const person = await visitor(t);
  assert.equal((await person.post("/cart/add", { product: "__proto__" })).status(), 400);
  assert.equal((await person.page.goto("/sign-out")).status(), 404);
  assert.equal(await person.cookie(), undefined);
  for (const name of [" ", "x".repeat(2000)])
    assert.match(await (await person.post("/sign-in", { name })).text(), /1 to 40/);
  await person.page.goto("/devices");
  assert.deepEqual([await person.flash(), await person.isSignedIn()], ["Please sign in first.", false]);
});
