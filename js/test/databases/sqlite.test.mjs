// Runs twice: on better-sqlite3 in a Node that has no node:sqlite, and on node:sqlite in one that has.

import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { sqlite } from "edgesession/node";
import { keepsContract, keepsSessions, runsExamples } from "./behaviour.mjs";
import { assertFails, assertWorks, manager, newTable, startWriter, stored } from "./store.mjs";
import { keepsTable } from "./tables.mjs";

const client = process.env.SQLITE_CLIENT ?? "better-sqlite3";
const module = await import(client);
const Database = module.DatabaseSync ?? module.default;

const folder = mkdtempSync(join(tmpdir(), "edgesession-sqlite-"));
const path = join(folder, "sessions.db");
const argsOf = () => ({ DataSource: path });
const first = sqlite(path);
await first.read("key");
await first.close();
const database = new Database(path);
after(() => {
  database.close();
  rmSync(folder, { recursive: true });
});

function query(sql) {
  const statement = database.prepare(sql);
  return /^(SELECT|EXPLAIN|PRAGMA)/.test(sql) ? statement.all() : statement.run();
}

keepsContract(client, { create: () => sqlite(database, { table: newTable() }) });
keepsSessions("sqlite", argsOf);
keepsTable("sqlite", argsOf, query);
runsExamples("SESSIONS_FILE", () => ({ SESSIONS_FILE: path }));

test("a process that is killed while writing loses nothing that was acknowledged", async (t) => {
  const args = { DataSource: join(folder, "killed.db"), TableName: "killed" };
  const sessions = manager(t, "sqlite", args);
  const { id } = await stored(sessions);
  await sessions.close();
  const writer = await startWriter(t, { dsn: "driver:sqlite", args, id, name: "", count: 5000, isSerial: true });
  writer.child.send("start");
  while (writer.saved.length < 30) await once(writer.child, "message");
  writer.child.kill("SIGKILL");
  await writer.closed;
  assert.deepEqual((await sessions.load(id)).get("list").slice(0, writer.saved.length), writer.saved);
  await assertWorks(sessions);
});

test("a write waits for another connection's lock, and lets other work run meanwhile", async (t) => {
  const sessions = manager(t, "sqlite", argsOf());
  const session = await stored(sessions);
  database.exec("BEGIN IMMEDIATE");
  session.set("name", "Grace");
  const flushed = session.flush();
  await sleep(20);
  assert.equal((await sessions.load(session.id)).get("name"), "Ada");
  database.exec("COMMIT");
  await flushed;
  assert.equal((await sessions.load(session.id)).get("name"), "Grace");
});

test("a new file is private and in WAL mode, and one that exists keeps its mode", async (t) => {
  assert.equal(statSync(path).mode & 0o777, 0o600);
  assert.equal(query("PRAGMA journal_mode")[0].journal_mode, "wal");
  const theirs = new Database(join(folder, "theirs.db"));
  t.after(() => theirs.close());
  theirs.exec("CREATE TABLE orders (id)");
  await assertWorks(manager(t, "sqlite", { DataSource: `dbi:SQLite:dbname=${folder}/theirs.db`, TableName: "ours" }));
  assert.equal(theirs.prepare("SELECT COUNT(*) AS n FROM ours").get().n, 1);
  assert.equal(theirs.prepare("PRAGMA journal_mode").get().journal_mode, "delete");
});

test("a Handle stays open after close", async (t) => {
  const sessions = manager(t, "sqlite", { Handle: database });
  await assertWorks(sessions);
  await sessions.close();
  assert.equal(query("SELECT 1 AS n")[0].n, 1);
});

test("a missing folder is a store error", async (t) => {
  const sessions = manager(t, "sqlite", { DataSource: join(folder, "absent", "sessions.db") });
  await assertFails(stored(sessions), "store", /no such file or directory/, []);
});

test("no statement scans or sorts the table", async (t) => {
  const sent = [];
  const spy = { prepare: (sql) => sent.push(sql) && database.prepare(sql) };
  const sessions = manager(t, "sqlite", { Handle: spy });
  await stored(sessions);
  (await stored(sessions)).delete();
  const { cursor } = await sessions.find((session) => session.set("seen", true), { limit: 1 });
  await sessions.find((session) => session.delete(), { cursor });
  const searches = [...new Set(sent)].filter((sql) => sql.includes("WHERE"));
  assert.equal(searches.length, 6);
  for (const sql of searches) {
    const plan = query(`EXPLAIN QUERY PLAN ${sql.replaceAll("?", "1")}`).map(({ detail }) => detail);
    assert.doesNotMatch(plan.join(), /SCAN|TEMP B-TREE/, sql);
  }
});
