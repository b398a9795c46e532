import assert from "node:assert/strict";
import { after, test } from "node:test";
import { postgresql } from "edgesession/node";
import pg from "pg";
import { keepsContract, keepsSessions, runsExamples, survivesCrash } from "./behaviour.mjs";
import { startPostgres } from "./servers.mjs";
import { assertFails, assertWorks, manager, newTable, stored } from "./store.mjs";
import { keepsTable } from "./tables.mjs";

const server = await startPostgres();
const { host, port, user: User, password: Password } = server;
const argsOf = () => ({ DataSource: server.url });
const poolWith = (options) => new pg.Pool({ connectionString: server.url, options }).on("error", () => {});
const pool = poolWith();
const serializable = poolWith("-c default_transaction_isolation=serializable");
const query = async (sql) => (await pool.query(sql)).rows;
after(async () => {
  await Promise.all([pool.end(), serializable.end()]);
  await server.stop();
});

keepsContract("a pool of pg", { create: () => postgresql(pool, { table: newTable() }) });
keepsContract("serializable connections", { create: () => postgresql(serializable, { table: newTable() }) });
keepsSessions("postgresql", argsOf);
keepsTable("postgresql", argsOf, query);
runsExamples("POSTGRES_URL", () => ({ POSTGRES_URL: server.url }));
runsExamples("dbi:Pg:", () => ({ PGHOST: host, PGPORT: port, DB_PASSWORD: Password }));

test("each form of data source connects", async (t) => {
  await query("CREATE SCHEMA web");
  for (const DataSource of [
    server.dbi,
    `DBI:Pg:database="shop"; host=${host}; port=${port}; sslmode=disable; options=-c geqo=off`,
    `shop;host=${host};port=${port}`,
    `postgres://nobody:wrong@${host}:${port}/shop`,
    `postgresql:///shop?host=${host}&port=${port}&user=nobody`,
  ]) {
    await assertWorks(manager(t, "postgresql", { DataSource, User, Password, TableName: "web.forms" }));
  }
  assert.equal((await query("SELECT COUNT(*) AS n FROM web.forms"))[0].n, "5");
});

test("a data source that asks for TLS never connects without it", async (t) => {
  const sessions = manager(t, "postgresql", { DataSource: `${server.dbi};sslmode=verify-full`, User, Password });
  await assertFails(stored(sessions), "store", /SSL/, [Password]);
});

test("a wrong password or a broken URL is a store error that shows no password", async (t) => {
  const wrong = manager(t, "postgresql", { DataSource: server.dbi, User, Password: "not-the-password" });
  await assertFails(stored(wrong), "store", /authentication failed/, ["not-the-password"]);
  const broken = manager(t, "postgresql", { DataSource: `postgresql://shop:not-the-password@${host}:port/shop` });
  await assertFails(stored(broken), "store", /Invalid URL/, ["not-the-password"]);
});

test("a single client works as a Handle, and stays open after close", async (t) => {
  const client = new pg.Client(server.url);
  await client.connect();
  t.after(() => client.end());
  const sessions = manager(t, "postgresql", { Handle: client });
  await assertWorks(sessions);
  await sessions.close();
  await client.query("SELECT 1");
});

test("an account that may not create tables is told so, and works once the table is there", async (t) => {
  await query("CREATE USER clerk PASSWORD 'clerk'; REVOKE CREATE ON SCHEMA public FROM PUBLIC");
  const TableName = newTable();
  const sessions = manager(t, "postgresql", { DataSource: server.dbi, User: "clerk", Password: "clerk", TableName });
  await assertFails(stored(sessions), "store", /permission denied/, []);
  await assertWorks(manager(t, "postgresql", { ...argsOf(), TableName }));
  await query(`GRANT SELECT, INSERT, UPDATE, DELETE ON ${TableName} TO clerk`);
  await assertWorks(sessions);
});

survivesCrash("our own pool", "postgresql", () => server, argsOf);
