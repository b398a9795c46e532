// What the file driver's calls cost in Node, on a store of 100,000 keys.

import { createHash } from "node:crypto";
import { file, NOW, temporaryFolder } from "./folder.mjs";

const KEYS = 100_000;
const directory = temporaryFolder();
const driver = file({ directory });
const times = { now: NOW, dropAt: NOW + 3600 };
const [first, second] = [1, 2].map((byte) => new Uint8Array(400).fill(byte));
const keyOf = (at) => `s.${createHash("sha256").update(`${at}`).digest("hex")}`;

async function measure(name, count, call) {
  const micros = [];
  for (let at = 0; at < count; at++) {
    const key = keyOf(at);
    const start = performance.now();
    if (!(await call(key))) throw new Error(`${name} failed`);
    micros.push((performance.now() - start) * 1000);
  }
  const median = micros.toSorted((one, other) => one - other)[count >> 1];
  const mean = micros.reduce((sum, time) => sum + time) / count;
  console.log(`${name}: median ${median.toFixed(0)} µs, mean ${mean.toFixed(0)} µs`);
}

await measure("create", KEYS, (key) => driver.swap(key, undefined, first, times));
let cursor;
await measure("page of 500", KEYS / 500, async () => {
  const page = await driver.list({ prefix: "s.", cursor, limit: 500, now: NOW });
  cursor = page.cursor;
  return page.keys.length === 500;
});
await measure("read", 20_000, (key) => driver.read(key));
await measure("replace", 5000, (key) => driver.swap(key, first, second, times));
const durable = file({ directory, fsync: true });
await measure("replace with fsync", 200, (key) => durable.swap(key, second, second, times));
await measure("remove", 5000, (key) => driver.swap(key, second, undefined, times));
