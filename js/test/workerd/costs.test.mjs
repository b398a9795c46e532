// Counts the store operations of each kind of request, and checks the table in the docs against them.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { useStores } from "./stores.mjs";

const { bench, visitor } = useStores();
const page = readFileSync(new URL("../../../docs/cloudflare.md", import.meta.url), "utf8");
const cells = (label) => new RegExp(`^\\| ${label} \\| (.*) \\|$`, "m").exec(page)[1].split(" | ");
const price = (label) => Number(cells(label)[0].slice(1));

const MIX = {
  "No cookie, no change": 0,
  Read: 800_000,
  "Read that moves the access time": 50_000,
  Change: 100_000,
  "New session": 30_000,
  Login: 10_000,
  Logout: 10_000,
  "Freeing a record": 30_000,
};

const tally = (log, ...operations) => log.filter(({ operation }) => operations.includes(operation)).length;

/** For each column: what a log comes to, as a count, a unit, its plural and the price of a million. */
const COLUMNS = [
  (log) => [
    [tally(log, "request", "alarm"), "request", "requests", price("Durable Object requests, alarms included")],
    [
      tally(log, "put", "delete", "deleteAll", "setAlarm", "deleteAlarm"),
      "row written",
      "rows written",
      price("Rows written, in objects or D1"),
    ],
  ],
  (log) => [
    [log.length, "query", "queries", 0],
    [
      log.reduce((rows, { written }) => rows + written, 0),
      "row written",
      "rows written",
      price("Rows written, in objects or D1"),
    ],
  ],
  (log) => [
    [tally(log, "get"), "read", "reads", price("KV reads")],
    [tally(log, "put", "delete", "list"), "write", "writes", price("KV writes or deletes")],
  ],
];

/** The log of each kind of request. */
async function measure(driver) {
  const options = { ...driver, expire: "10m", shards: 1 };
  const [client, resident] = [visitor(options), visitor({ ...options, expire: "1d" })];
  const logs = {};
  async function note(kind, work) {
    await bench("log");
    await work();
    logs[kind] = await bench("log");
  }
  // Makes D1's table, has its first sweep done, and keeps the shard from emptying.
  await resident.get("/count");
  await note("No cookie, no change", () => client.get("/"));
  await note("New session", () => client.get("/count"));
  await note("Read", () => client.get("/"));
  await note("Change", () => client.get("/count"));
  await bench("elapse", 31);
  await note("Read that moves the access time", () => client.get("/"));
  await note("Login", () => client.get("/login", { user: "ada" }));
  await note("Logout", () => client.get("/logout"));
  // What is left to free is the record that the login made of the old id.
  await note("Freeing a record", async () => {
    await bench("elapse", 2 * 3600);
    if (driver.store === "watchedD1") await client.get("/find");
  });
  // Only find's sweep counts.
  if (driver.store === "watchedD1") logs["Freeing a record"].splice(1);
  return logs;
}

for (const [language, store, column] of [
  ["js", "jsObjects", 0],
  ["rust", "rustObjects", 0],
  ["js", "watchedD1", 1],
  ["js", "kv", 2],
  ["rust", "kv", 2],
]) {
  test(`the documented operations and cost are those counted on ${store} from ${language}`, async () => {
    const logs = await measure({ language, store });
    const counted = {};
    let dollars = 0;
    for (const [kind, requests] of Object.entries(MIX)) {
      const amounts = COLUMNS[column](logs[kind]).filter(([count]) => count > 0);
      counted[kind] =
        amounts.map(([count, one, many]) => `${count} ${count === 1 ? one : many}`).join(", ") || "nothing";
      for (const [count, , , perMillion] of amounts) dollars += (count * requests * perMillion) / 1e6;
    }
    counted["A million requests"] = `$${dollars.toFixed(2)}`;
    assert.deepEqual(Object.fromEntries(Object.keys(counted).map((kind) => [kind, cells(kind)[column]])), counted);
  });
}
