import assert from "node:assert/strict";
import { readdirSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { createSessions } from "edgesession";
import { file } from "edgesession/node";
import { temporaryFolder } from "./jco.mjs";
import { serve, serveFiles, visitor } from "./wasmtime.mjs";

const NOBODY = { user: undefined, count: 0 };
const times = (count, action) => Promise.all(Array.from({ length: count }, action));

async function signedIn(server, user) {
  const client = visitor(server);
  await client.act("/login", { user });
  return client;
}

describe("the example on files, under wasmtime serve", () => {
  const directory = temporaryFolder();
  const node = createSessions({ driver: file({ directory }) });
  let server;
  before(async () => {
    server = await serveFiles(directory);
  });
  after(() => server?.kill());

  test("a visit that changes nothing gets no cookie and stores nothing", async () => {
    const client = visitor(server);
    assert.deepEqual(await client.sees(), NOBODY);
    assert.deepEqual([client.cookie(), readdirSync(directory)], ["", []]);
  });

  test("count, sign in, count and sign out", async () => {
    const client = visitor(server);
    const { headers } = await client.act("/count");
    assert.match(headers.get("set-cookie"), /^CGISESSID=[0-9a-f]{32};.*HttpOnly/);
    assert.equal(headers.get("cache-control"), "private");
    const anonymous = client.cookie();

    await client.act("/login", { user: "<ann>" });
    await client.act("/count");
    const pages = [await client.get("/"), await client.get("/")];
    assert.deepEqual(
      pages.map(({ text }) => text.includes("Welcome.")),
      [true, false],
    );
    assert.deepEqual(await client.sees(), { user: "&lt;ann>", count: 2 });
    assert.deepEqual(await visitor(server, anonymous).sees(), NOBODY);

    const stolen = client.cookie();
    await client.act("/logout");
    assert.equal(client.cookie(), "");
    assert.deepEqual(await visitor(server, stolen).sees(), NOBODY);
  });

  test("an idle session expires", async () => {
    const [idle, other] = [await signedIn(server, "bob"), await signedIn(server, "bob")];
    await idle.act("/expire", { after: "1s" });
    // wasmtime's clock cannot be set.
    await sleep(1100);
    assert.deepEqual([await idle.sees(), await other.sees()], [NOBODY, { user: "bob", count: 0 }]);
  });

  test("of 50 overlapping increments, 50 are kept", async () => {
    const client = await signedIn(server, "cy");
    await times(50, () => client.act("/count"));
    assert.deepEqual(await client.sees(), { user: "cy", count: 50 });
  });

  test("overlapping sign-ins are all listed, and one device signs the others out", async () => {
    const [kept, ...others] = await times(8, () => signedIn(server, "di"));
    assert.match((await kept.get("/")).text, /Devices: 8\./);
    await kept.act("/logout-others");
    assert.match((await kept.get("/")).text, /Devices: 1\./);
    for (const other of others) assert.deepEqual(await other.sees(), NOBODY);
  });

  test("bad input is answered with its cause, and loses nothing", async () => {
    const client = await signedIn(server, "eve");
    for (const [path, fields, cause] of [
      ["/expire", { after: "soon" }, /an interval is/],
      ["/login", { user: "" }, /a user is named/],
    ]) {
      const { status, text } = await client.post(path, fields);
      assert.equal(status, 400);
      assert.match(text, cause);
    }
    assert.equal((await client.sees()).user, "eve");
    assert.deepEqual(await visitor(server, "CGISESSID=../x; \xff=\xfe").sees(), NOBODY);
  });

  test("a link in place of a session's file is not followed, and the log says that the record is damaged", async () => {
    const client = await signedIn(server, "fay");
    const { handle } = await node.load(client.id());
    const name = readdirSync(directory, { recursive: true }).find((path) => path.includes(handle));
    renameSync(join(directory, name), join(directory, "elsewhere"));
    symlinkSync("../elsewhere", join(directory, name));
    assert.deepEqual(await client.sees(), NOBODY);
    await server.logged(/damaged/);
    assert.equal(server.log.includes(client.id()), false);
  });

  test("a session from Node's file driver is read and changed by the component, and back", async () => {
    const exotic = new Map([[new Date(5), new Set([10n ** 30n, Uint8Array.of(1), Number.NaN])]]);
    const made = await node.open();
    made.login("flo");
    made.param({ count: 41, exotic });
    await made.flush();

    const client = visitor(server, `CGISESSID=${made.id}`);
    await client.act("/count");
    assert.deepEqual(await client.sees(), { user: "flo", count: 42 });
    await made.reload();
    assert.deepEqual([made.get("count"), made.get("exotic")], [42, exotic]);

    const second = await signedIn(server, "flo");
    assert.equal((await node.load(second.id())).user, "flo");
    assert.equal(await node.revokeUser("flo"), 2);
    assert.deepEqual([await client.sees(), await second.sees()], [NOBODY, NOBODY]);
  });

  test("Node and the component lose none of each other's overlapping increments", async () => {
    const client = await signedIn(server, "gil");
    async function countInNode() {
      const session = await node.load(client.id());
      session.update("count", (count = 0) => count + 1);
      await session.flush();
    }
    for (let round = 0; round < 10; round++) {
      await Promise.all([times(4, () => client.act("/count")), times(4, countInNode)]);
    }
    assert.equal((await client.sees()).count, 80);
  });
});

test("after a kill in the middle of writes, the session is whole and has every answered write", async (t) => {
  const directory = temporaryFolder();
  let server = await serveFiles(directory);
  t.after(() => server.kill());
  const cookie = (await signedIn(server, "hal")).cookie();
  let count = 0;
  for (let round = 0; round < 3; round++) {
    const [client, doomed] = [visitor(server, cookie), server];
    let answered = 0;
    await times(8, async () => {
      while ((await client.post("/count").catch(() => undefined))?.status === 303) if (++answered === 20) doomed.kill();
    });
    await doomed.kill();
    assert.ok(answered >= 20, doomed.log);

    server = await serveFiles(directory);
    const survivor = visitor(server, cookie);
    await survivor.act("/count");
    const seen = await survivor.sees();
    assert.equal(seen.user, "hal");
    const unanswered = seen.count - count - answered - 1;
    assert.ok(unanswered >= 0 && unanswered <= 8, `${unanswered} writes beyond those that were answered`);
    count = seen.count;
  }
});

test("with no folder for sessions, a request fails and the log says what to pass", async (t) => {
  const server = await serve("example-files", ["-S", "cli", "--dir", `${temporaryFolder()}::/public`]);
  t.after(() => server.kill());
  assert.equal((await visitor(server).post("/count")).status, 503);
  await server.logged(/--dir \S+::\/sessions/);
});

test("the draft store links against wasmtime's own wasi:keyvalue, which keeps nothing between requests", async (t) => {
  const server = await serve("example-keyvalue-draft", ["-S", "keyvalue"]);
  t.after(() => server.kill());
  const client = await signedIn(server, "ivy");
  assert.match(client.id(), /^[0-9a-f]{32}$/);
  assert.deepEqual(await client.sees(), NOBODY);
});
