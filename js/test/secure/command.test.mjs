// The command on an encrypted store.

import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { createSessions } from "edgesession/secure";
import { request, sha256, tokenIn } from "../core/site.mjs";
import { edgesession } from "../perl/command.mjs";
import { KEYS, USER } from "./site.mjs";

const [A, B] = KEYS;

function store(t) {
  const Directory = mkdtempSync(join(tmpdir(), "edgesession-sealed-"));
  t.after(() => rmSync(Directory, { recursive: true }));
  const words = ["driver:file", `Directory=${Directory}`];
  const manager = (options) => createSessions("driver:file", { Directory }, options);
  return {
    words,
    manager,
    run: (command, keys, ...rest) =>
      edgesession([command, ...words, "--json", ...rest], {
        env: keys && { EDGESESSION_ENCRYPTION_KEYS: keys.join() },
      }),
    async signIn(options, user = USER) {
      const session = await manager(options).open();
      session.login(user);
      session.label("Firefox");
      session.set("cart", ["tea"]);
      await session.flush();
      return session.id;
    },
    /** Every file's name and bytes. */
    dump: () =>
      readdirSync(Directory, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map(({ parentPath, name }) => join(parentPath, name) + readFileSync(join(parentPath, name), "latin1"))
        .join(),
  };
}

test("reseal converts a store, leaves no trace of a name, and lets the former key go", async (t) => {
  const { manager, run, signIn, dump } = store(t);
  const ids = [
    await signIn(),
    await signIn(),
    await signIn({ encryptionKeys: [A] }),
    await signIn({ encryptionKeys: [B] }),
  ];
  await signIn({}, "other");
  const before = dump();
  const counts = { resealed: 4, unchanged: 1, failed: 0, listsRemoved: 3 };
  assert.deepEqual((await run("reseal", [B, A], "--dry-run")).lines, [{ ...counts, dryRun: true }]);
  assert.equal(dump(), before);
  assert.deepEqual((await run("reseal", [B, A])).lines, [{ ...counts, dryRun: false }]);
  for (const telltale of ["cart", USER, sha256(USER).slice(0, 32)]) {
    assert.deepEqual([before.includes(telltale), dump().includes(telltale)], [true, false], telltale);
  }
  const again = { resealed: 0, unchanged: 5, failed: 0, listsRemoved: 0, dryRun: false };
  assert.deepEqual((await run("reseal", [B])).lines, [again]);
  const sessions = manager({ encryptionKeys: [B], unencrypted: "refuse" });
  for (const id of ids) assert.deepEqual((await sessions.load(id)).get("cart"), ["tea"]);
  assert.equal(await sessions.revokeUser(USER), 4);
});

test("with unencrypted=write it decrypts the store", async (t) => {
  const { manager, run, signIn } = store(t);
  await signIn({ encryptionKeys: [A] });
  assert.equal((await run("reseal", [A], "unencrypted=write")).code, 0);
  assert.equal((await manager().ofUser(USER)).length, 1);
});

test("a record whose key is missing is named and left whole, by every command", async (t) => {
  const { manager, run, signIn } = store(t);
  await signIn({ encryptionKeys: [A] });
  for (const [command, keys] of [["list"], ["purge"], ["reseal", [B]]]) {
    const { code, err } = await run(command, keys);
    assert.deepEqual([code, /not among encryptionKeys/.test(err)], [3, true], command);
  }
  assert.equal((await manager({ encryptionKeys: [A] }).ofUser(USER)).length, 1);
  for (const keys of [undefined, [A.slice(1)], [""]]) {
    const { code, err } = await run("reseal", keys);
    assert.deepEqual([code, err.includes("a1a1")], [2, false]);
  }
});

test("show reads a session by its rotated cookie, and migrate moves it to another key with that cookie", async (t) => {
  const [from, to] = [store(t), store(t)];
  let now = Date.now();
  const options = { rotate: "15m", clock: () => now };
  let token = await from.signIn({ ...options, encryptionKeys: [A] });
  const former = token;
  for (const seconds of [900, 0, 30]) {
    now += seconds * 1000;
    const response = await from
      .manager({ ...options, encryptionKeys: [A] })
      .handle(request(token), () => new Response());
    token = tokenIn(response) ?? token;
  }
  const [{ data, label, keyLimits }] = (await from.run("show", [A], token)).lines;
  assert.deepEqual([data, label, keyLimits], [{ cart: ["tea"] }, "Firefox", {}]);
  const env = { EDGESESSION_FROM_ENCRYPTION_KEYS: A, EDGESESSION_TO_ENCRYPTION_KEYS: B };
  assert.equal((await edgesession(["migrate", ...from.words, ...to.words], { env })).code, 0);
  const sessions = to.manager({ ...options, encryptionKeys: [B], unencrypted: "refuse", onError() {} });
  assert.deepEqual([(await sessions.load(request(token))).user, (await sessions.ofUser(USER)).length], [USER, 1]);
  assert.equal((await sessions.load(request(former))).user, undefined);
});
