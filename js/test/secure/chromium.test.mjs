// The security options in Chromium, over HTTPS.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash, X509Certificate } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { chromium } from "playwright-core";
import { HOUR, MINUTE } from "../core/site.mjs";
import { executablePath } from "../example/browser.mjs";
import { KEYS, SecureSite, USER } from "./site.mjs";

const ENDPOINT = "/edgesession-device";
// This machine need have no TPM.
const BINDING = "--enable-features=DeviceBoundSessions,EnableBoundSessionCredentialsSoftwareKeysForManualTesting";

function certificateIn(folder) {
  const [key, cert] = [join(folder, "key.pem"), join(folder, "cert.pem")];
  const flags = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost".split(" ");
  execFileSync("openssl", [...flags, "-keyout", key, "-out", cert], { stdio: "pipe" });
  return { key: readFileSync(key), cert: readFileSync(cert) };
}

function page(site, request) {
  const { pathname, searchParams } = new URL(request.url);
  // A request for an icon would renew the cookie behind the test's back.
  const headers = { "content-type": "text/html", "content-security-policy": "img-src 'none'" };
  const html = (text) => new Response(text, { headers });
  if (pathname === "/elsewhere") {
    const target = searchParams.get("to");
    return html(
      `<a href="${target}/">Link</a><form method="post" action="${target}/count"><button>Send</button></form>`,
    );
  }
  return site.sessions.handle(request, (session) => {
    if (pathname === "/login") session.login(USER);
    if (pathname === "/regenerate") session.regenerate();
    if (pathname === "/count") session.update("count", (count = 0) => count + 1);
    const text = `${session.user ?? "nobody"} ${session.get("count") ?? 0}`;
    if (pathname === "/logout") session.delete();
    return html(text);
  });
}

async function setUp(t, options, flags = [BINDING]) {
  const folder = mkdtempSync(join(tmpdir(), "edgesession-chromium-"));
  const credentials = certificateIn(folder);
  const site = new SecureSite({ name: "__Host-session", expire: "1h", ...options });
  /** Emits the status of each answer to a device, and `ended` for the one that ends its binding. */
  const answers = new EventEmitter();
  const log = [];
  const server = createServer(credentials, async (incoming, outgoing) => {
    const { method, headers } = incoming;
    const response = await page(site, new Request(`https://${headers.host}${incoming.url}`, { method, headers }));
    const body = await response.text();
    outgoing.writeHead(response.status, [...response.headers].flat()).end(body);
    if (!incoming.url.startsWith(ENDPOINT)) return;
    // SvelteKit and Astro would refuse any other before the adapter sees it.
    assert.deepEqual([headers.origin, headers["sec-fetch-site"]], [`https://${headers.host}`, "same-origin"]);
    log.push(body.includes('"continue":false') ? "ended" : response.status);
    answers.emit(String(log.at(-1)));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const spki = new X509Certificate(credentials.cert).publicKey.export({ type: "spki", format: "der" });
  const trust = `--ignore-certificate-errors-spki-list=${createHash("sha256").update(spki).digest("base64")}`;
  const origin = `https://localhost:${server.address().port}`;
  const launch = { executablePath: executablePath(), args: [trust, ...flags], baseURL: origin };
  const context = await chromium.launchPersistentContext(join(folder, "profile"), launch);
  t.after(async () => {
    await context.close();
    server.close().closeAllConnections();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  const tab = await context.newPage();
  const cookies = async () => (await context.cookies()).map(({ name, value }) => `${name}=${value}`).join("; ");
  const self = {
    site,
    log,
    tab,
    cookies,
    visit: async (path) => (await tab.goto(path)).text(),
    /** What another client sees with these cookies. */
    replay: async (cookie) => (await page(site, new Request(origin, { headers: { cookie } }))).text(),
    async follow(role) {
      await tab.goto(`${origin.replace("localhost", "127.0.0.1")}/elsewhere?to=${origin}`);
      const [response] = await Promise.all([tab.waitForNavigation(), tab.getByRole(role).click()]);
      return [response.status(), await response.text()];
    },
    async signIn() {
      await Promise.all([once(answers, "200"), self.visit("/login")]);
      while (!(await cookies()).includes("-device-")) await new Promise(setImmediate);
    },
    /** The browser's clock cannot be moved, so its short-lived cookie is removed as its time would. */
    async pass(seconds) {
      site.now += seconds;
      await context.clearCookies({ name: /-device-/ });
    },
  };
  return self;
}

test("a visitor stays signed in across refreshes, and the copied cookies stop working elsewhere", async (t) => {
  const browser = await setUp(t, { deviceBound: true, csrf: true, encryptionKeys: KEYS });
  await browser.signIn();
  for (const round of [1, 2, 3]) {
    const copied = await browser.cookies();
    browser.site.now += MINUTE;
    assert.equal(await browser.replay(copied), `${USER} ${round - 1}`);
    await browser.pass(10 * MINUTE);
    assert.equal(await browser.replay(copied), "nobody 0");
    assert.equal(await browser.visit("/count"), `${USER} ${round}`);
    await browser.visit("/regenerate");
  }
  assert.deepEqual(browser.log, [200, 403, 200, 403, 200, 403, 200]);
  assert.deepEqual(browser.site.takeReported(), []);
});

test("a link from another site renews the cookie on the way, and that site's form is refused", async (t) => {
  const browser = await setUp(t, { deviceBound: true, csrf: true });
  await browser.signIn();
  await browser.pass(11 * MINUTE);
  assert.deepEqual(await browser.follow("link"), [200, `${USER} 0`]);
  await browser.pass(11 * MINUTE);
  assert.equal((await browser.follow("button"))[0], 403);
  assert.equal(await browser.visit("/"), `${USER} 0`);
});

test("such a link still finds the session long after it got a new id", async (t) => {
  const browser = await setUp(t, { deviceBound: true, expire: "1d" });
  await browser.signIn();
  for (const path of ["/regenerate", "/login"]) {
    await browser.visit(path);
    await browser.pass(23 * HOUR);
    browser.site.sweep();
    assert.deepEqual(await browser.follow("link"), [200, `${USER} 0`]);
  }
});

test("a logout ends the binding, and the next sign-in makes another", async (t) => {
  const browser = await setUp(t, { deviceBound: true });
  await browser.signIn();
  await browser.visit("/logout");
  await browser.pass(11 * MINUTE);
  assert.deepEqual([await browser.visit("/"), await browser.visit("/")], ["nobody 0", "nobody 0"]);
  assert.deepEqual(browser.log, [200, "ended"]);
  await browser.signIn();
  await browser.pass(11 * MINUTE);
  assert.equal(await browser.visit("/"), `${USER} 0`);
});

test("a browser that cannot bind goes on as before", async (t) => {
  const browser = await setUp(t, { deviceBound: true }, ["--disable-features=DeviceBoundSessions"]);
  await browser.visit("/login");
  await browser.pass(11 * MINUTE);
  assert.deepEqual([await browser.visit("/count"), browser.log], [`${USER} 1`, []]);
});

for (const deviceBound of [false, true]) {
  test(`parallel requests ride out rotations and lose no write, ${deviceBound ? "bound" : "unbound"}`, async (t) => {
    const browser = await setUp(t, { rotate: "15m", deviceBound });
    await (deviceBound ? browser.signIn() : browser.visit("/login"));
    const tokens = new Set();
    for (let round = 0; round < 9; round++) {
      if (round % 3 === 0) await browser.pass(15 * MINUTE);
      else browser.site.now += 31;
      await browser.tab.evaluate(() =>
        Promise.all(Array.from({ length: 20 }, () => fetch("/count", { method: "POST" }))),
      );
      tokens.add(/__Host-session=([^;]*)/.exec(await browser.cookies())[1]);
    }
    assert.deepEqual([await browser.visit("/"), tokens.size, browser.site.takeReported()], [`${USER} 180`, 3, []]);
  });
}
