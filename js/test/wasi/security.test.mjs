// The security options in the component, beside the npm package on one store.

import assert from "node:assert/strict";
import { test } from "node:test";
import { memory } from "edgesession";
import { createSessions } from "edgesession/secure";
import { serveNode } from "../core/server.mjs";
import { Visitor } from "../frameworks/rig.mjs";
import { ALL_OPTIONS, bindsAndRotates, FORGED } from "../secure/scenario.mjs";
import { KEYS } from "../secure/site.mjs";
import { embed, FRESH } from "./embedding.mjs";
import { errorOf } from "./jco.mjs";

function secured() {
  const driver = memory();
  const { api, clock } = embed({}, { driver });
  const options = new api.Options();
  options.encryptionKeys(KEYS);
  options.unencrypted("refuse");
  options.rotate("15m");
  options.deviceBound(undefined, undefined);
  options.csrf(["https://admin.example"], ["/hook/*"]);
  const js = createSessions({ driver, clock: () => clock.millis, onError() {}, ...ALL_OPTIONS });
  return { manager: api.Manager.create("", [], options), clock, js };
}

function byComponent(manager, thefts, { method, url, headers }, response) {
  const reply = manager.intercept(method, url, Object.entries(headers));
  if (reply) return response.writeHead(reply.status, reply.headers.flat()).end(reply.body);
  const session = manager.openRequest(url, Object.entries(headers), undefined);
  if (session.theft()) thefts.push(session.theft());
  if (url === "/login") {
    session.login("ada");
    session.setLabel("Firefox");
  }
  response.writeHead(200, session.commitText([]).flat()).end(session.user());
}

async function byPackage(js, request, response) {
  if (await js.intercept(request, response)) return;
  const session = await js.open(request);
  if (request.url === "/login") session.login("ada");
  (await js.commit(session, response)).end(session.user);
}

for (const [name, isComponents] of [
  ["the component", () => true],
  ["the component and the package in turn", (turn) => turn % 2 === 0],
  ["the package and the component in turn", (turn) => turn % 2 === 1],
]) {
  test(`a device registers and refreshes, and the token rotates, with ${name}`, async (t) => {
    const { manager, clock, js } = secured();
    const thefts = [];
    let turn = 0;
    const origin = await serveNode(t, (...exchange) =>
      isComponents(turn++) ? byComponent(manager, thefts, ...exchange) : byPackage(js, ...exchange),
    );
    await bindsAndRotates(new Visitor(origin), {
      signIn: (client) => client.get("/login"),
      isSignedIn: async (client) => (await client.get("/")).text === "ada",
      pass: (seconds) => (clock.millis += 1000 * seconds),
    });
    if (name === "the component")
      assert.deepEqual(
        thefts.map(({ user, label }) => [user, label]),
        [["ada", "Firefox"]],
      );
  });
}

test("a forged request is refused by intercept, and by open if nobody has asked that", () => {
  const { manager } = secured();
  const [forged, trusted] = [Object.entries(FORGED.headers), [["Origin", "https://admin.example"]]];
  const asked = [
    ["post", "/pay", forged],
    ["GET", "/pay", forged],
    ["POST", "/hook/pay", forged],
    ["POST", "/pay", trusted],
  ];
  assert.deepEqual(
    asked.map((request) => manager.intercept(...request)?.status),
    [403, undefined, undefined, undefined],
  );
  assert.match(errorOf(() => manager.openRequest("/pay", forged, undefined)).message, /another origin/);
});

test("labels cross between the component and the package, and a bad key is refused", async () => {
  const { manager, js } = secured();
  const session = manager.open(FRESH);
  session.login("ada");
  session.setLabel("Firefox");
  session.flush();
  const [{ device, label }] = manager.ofUserLabelled("ada");
  assert.deepEqual([[device], label, session.label()], [manager.ofUser("ada"), "Firefox", "Firefox"]);
  assert.equal((await js.ofUser("ada"))[0].label, "Firefox");
  assert.equal(errorOf(() => embed({ encryptionKeys: ["short"] })).code, "config");
});
