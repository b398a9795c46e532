// What each security option adds to a request.

import assert from "node:assert/strict";
import * as main from "edgesession";
import * as secure from "edgesession/secure";
import { Device } from "../js/test/secure/device.mjs";
import { median } from "./median.mjs";
import { HOUR, SECRET, sample } from "./workload.mjs";

const WARM_UP_MILLIS = 1500;
const ROUND_MILLIS = 60;
const OPTIONS = { encryptionKeys: ["a1".repeat(32)], rotate: "15m", deviceBound: true, csrf: true };
const SET_UPS = [
  ["`edgesession`", main, {}],
  ["`edgesession`, with a label", main, {}, "Firefox on Linux"],
  ["`edgesession/secure`, nothing on", secure, {}],
  ...Object.entries(OPTIONS).map(([name, value]) => [`\`${name}\``, secure, { [name]: value }]),
  ["All four", secure, OPTIONS],
];

const WORK = {
  read: (session) => session.get("user")?.id,
  write: (session) => session.set("visits", session.get("visits") + 1),
};

/** A signed-in browser that has rotated and registered, where the options let it. */
async function signedIn([name, { createSessions, memory }, options, label]) {
  let now = Date.now();
  const sessions = createSessions({ driver: memory(), secrets: [SECRET], expire: HOUR, clock: () => now, ...options });
  const origin = "https://shop.example";
  const jar = new Map();
  let cookie = "";
  const request = (path, method, headers) =>
    new Request(origin + path, {
      method,
      headers: { cookie, "sec-fetch-site": "same-origin", ...headers },
    });
  async function get(path, { method = "GET", headers, work = () => {} } = {}) {
    const response = await sessions.handle(request(path, method, headers), (session) => new Response(work(session)));
    for (const field of response.headers.getSetCookie()) jar.set(field.split("=")[0], field.split(";")[0]);
    cookie = [...jar.values()].join("; ");
    return { status: response.status, headers: Object.fromEntries(response.headers), text: await response.text() };
  }
  function signIn(session) {
    session.login("customer-48213");
    session.param(sample());
    if (label) session.label(label);
  }
  const [device, response] = [new Device(), await get("/", { work: signIn })];
  if (options.deviceBound) await device.register({ get, origin }, response);
  const refresh =
    options.deviceBound && (async () => assert.equal((await device.refresh({ get, origin })).status, 200));
  for (const seconds of [900, 0, 30]) {
    now += seconds * 1000;
    if (refresh) await refresh();
    await get("/");
  }
  assert.deepEqual([(await get("/", { work: WORK.read })).text, cookie.includes("~")], ["48213", "rotate" in options]);
  const send = (kind) => request("/", kind === "read" ? "GET" : "POST");
  return {
    name,
    refresh,
    served: (kind) => sessions.handle(send(kind), (session) => new Response(WORK[kind](session))),
    bare: (kind) => send(kind) && new Response(kind === "read" ? 48213 : undefined),
    read: [],
    write: [],
  };
}

/** Microseconds a call. */
async function timed(call, millis) {
  const start = performance.now();
  let count = 0;
  for (; performance.now() - start < millis; count += 10) {
    for (let at = 0; at < 10; at++) await call();
    await new Promise(setImmediate);
  }
  return ((performance.now() - start) * 1000) / count;
}

export async function security(rounds) {
  const rows = [];
  for (const setUp of SET_UPS) rows.push(await signedIn(setUp));
  for (let round = 0; round <= rounds; round++) {
    for (const row of round % 2 ? rows : rows.toReversed()) {
      for (const kind of Object.keys(WORK)) {
        const bare = await timed(() => row.bare(kind), ROUND_MILLIS);
        const whole = await timed(() => row.served(kind), round === 0 ? WARM_UP_MILLIS : ROUND_MILLIS);
        if (round > 0) row[kind].push(whole - bare);
      }
    }
  }
  const refresh = await timed(rows.at(-1).refresh, WARM_UP_MILLIS);
  return { rows: rows.map(({ name, read, write }) => ({ name, read: median(read), write: median(write) })), refresh };
}
