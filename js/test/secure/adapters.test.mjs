import assert from "node:assert/strict";
import { test } from "node:test";
import { session as expressSession } from "edgesession/express";
import { session as h3Session } from "edgesession/h3";
import { session as routerSession, sessionStorage } from "edgesession/react-router";
import express from "express";
import { H3, toNodeHandler } from "h3/node";
import { sessionError } from "../core/site.mjs";
import { APPLICATIONS } from "../frameworks/applications.mjs";
import { serve, Visitor } from "../frameworks/rig.mjs";
import { Device } from "./device.mjs";
import { ALL_OPTIONS, bindsAndRotates, FORGED } from "./scenario.mjs";
import { SecureSite } from "./site.mjs";

function h3({ sessions }) {
  const { sessionMiddleware, getSession } = h3Session(() => sessions);
  const app = new H3({ silent: true }).use(sessionMiddleware).get("/", async (event) => {
    const session = await getSession(event);
    if (event.url.searchParams.has("login")) session.login("user-1");
    return { user: session.user };
  });
  return toNodeHandler(app);
}

for (const [name, build] of Object.entries({ ...APPLICATIONS, "h3 2": h3 })) {
  async function setUp(t) {
    const site = new SecureSite(ALL_OPTIONS);
    return { site, browser: new Visitor(await serve(t, await build({ sessions: site.sessions }))) };
  }

  test(`${name} answers a device, and rotates`, async (t) => {
    const { site, browser } = await setUp(t);
    await bindsAndRotates(browser, {
      signIn: (client) => client.get("/?login=user-1"),
      isSignedIn: async (client) => (await client.json("/")).user === "user-1",
      pass: (seconds) => (site.now += seconds),
    });
  });

  test(`${name} refuses a forged request before any store call, but on an exempt route`, async (t) => {
    const { site, browser } = await setUp(t);
    await browser.get("/?login=user-1");
    site.store.takeCalls();
    const { status, text } = await browser.get("/?logout", FORGED);
    assert.deepEqual([status, /Another origin/.test(text), site.store.takeCalls()], [403, true, []]);
    assert.notEqual((await browser.get("/hook/pay", FORGED)).status, 403);
  });

  test(`${name} answers a device with an error while the store is down`, async (t) => {
    const { site, browser } = await setUp(t);
    const signedIn = await browser.get("/?login=user-1");
    site.store.intercept = () => Promise.reject(new Error("down"));
    assert.equal((await new Device().register(browser, signedIn)).status, 500);
  });
}

test("in Express, regenerate signs in and binds, and a thief's two at once cannot shed the binding", async (t) => {
  const site = new SecureSite(ALL_OPTIONS);
  const waiting = [];
  const app = express().use(expressSession(site.sessions));
  const regenerate = (req, res, user) =>
    req.session.regenerate(() => {
      req.session.user = user;
      res.end();
    });
  app.get("/login", (req, res) => regenerate(req, res, "user-1"));
  app.get("/renew", (req, res) => {
    if (waiting.push([req, res]) < 2) return;
    for (const [one, answer] of waiting) regenerate(one, answer, one.session.user);
  });
  app.get("/", (req, res) => res.end(req.session.user ?? "nobody"));
  const [browser, device] = [new Visitor(await serve(t, app)), new Device()];
  assert.equal((await device.register(browser, await browser.get("/login"))).status, 200);
  const thieves = [browser.copy(), browser.copy()];
  const seen = () => Promise.all(thieves.map(async (thief) => (await thief.get("/")).text));
  await Promise.all(thieves.map((thief) => thief.get("/renew")));
  assert.deepEqual(await seen(), ["user-1", "user-1"]);
  site.now += 11 * 60;
  assert.deepEqual(await seen(), ["nobody", "nobody"]);
});

test("under an Express mount path, an exempt path is still counted from the site's root", async (t) => {
  const { sessions } = new SecureSite({ csrf: { exempt: ["/app/hook", "/pay"] } });
  const browser = new Visitor(
    await serve(
      t,
      express().use("/app", expressSession(sessions), (_req, res) => res.end()),
    ),
  );
  assert.deepEqual(
    [(await browser.get("/app/hook", FORGED)).status, (await browser.get("/app/pay", FORGED)).status],
    [200, 403],
  );
});

test("React Router's middleware asks for a device's path that has a route", () => {
  assert.throws(() => routerSession(new SecureSite(ALL_OPTIONS).sessions), sessionError("config", /deviceBound.path/));
});

test("React Router's storage refuses a forged request, and a Cookie header that it cannot judge", async () => {
  const { getSession } = sessionStorage(new SecureSite({ csrf: true }).sessions);
  await assert.rejects(getSession(new Request("https://shop.example/", FORGED)), sessionError("forbidden"));
  await assert.rejects(getSession("a=b"), sessionError("config", /pass getSession the request/));
});
