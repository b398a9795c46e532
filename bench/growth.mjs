// How time grows with ten times the load, on the memory driver.

import { createSessions, memory } from "edgesession";
import { median } from "./median.mjs";

async function create(sessions, fill) {
  const session = await sessions.open();
  fill(session);
  await session.close();
  return session.id;
}

async function repeat(times, job) {
  for (let number = 0; number < times; number++) await job(number);
}

const setKeys = (count) => (session) => {
  for (let key = 0; key < count; key++) session.set(`key${key}`, key);
};
const logins = (sessions, count) => repeat(count, () => create(sessions, (session) => session.login("user")));
const stock = (sessions, count) => repeat(count, (number) => create(sessions, (session) => session.set("n", number)));

/** Reading one small value, a hundred times. */
const reads = (sessions, id) => () => repeat(100, async () => (await sessions.load(id)).get("key0"));

/** Each prepares a store for a load, and gives the job to time. */
const jobs = [
  ["Set every key and flush", "keys", 500, (sessions, count) => () => create(sessions, setKeys(count))],
  [
    "Save a form and flush",
    "fields",
    5000,
    (sessions, count) => async () => {
      const session = await sessions.open();
      await session.saveParam(new URLSearchParams(Array.from({ length: count }, (_, at) => [`k${count - at}`, "1"])));
      await session.close();
    },
  ],
  [
    "Load and read one key, 100 times",
    "keys",
    500,
    async (sessions, count) => reads(sessions, await create(sessions, setKeys(count))),
  ],
  [
    "Load and read one key beside a large one, 100 times",
    "KB",
    10,
    async (sessions, count) =>
      reads(sessions, await create(sessions, (s) => s.param({ key0: 0, large: Array(count * 100).fill("8 bytes.") }))),
  ],
  [
    "Log in",
    "sessions of the user",
    100,
    (sessions, count) => logins(sessions, count).then(() => () => logins(sessions, 1)),
  ],
  [
    "ofUser",
    "sessions of the user",
    100,
    (sessions, count) => logins(sessions, count).then(() => () => sessions.ofUser("user")),
  ],
  [
    "revokeUser",
    "sessions of the user",
    100,
    (sessions, count) => logins(sessions, count).then(() => () => sessions.revokeUser("user")),
  ],
  [
    "Load and read one key, 100 times",
    "stored sessions",
    10_000,
    (sessions, count) => stock(sessions, count).then(async () => reads(sessions, await create(sessions, setKeys(1)))),
  ],
  [
    "find",
    "stored sessions",
    10_000,
    (sessions, count) => stock(sessions, count).then(() => () => sessions.find(() => true)),
  ],
];

async function measure(prepare, count, rounds) {
  const millis = [];
  for (let round = 0; round < rounds; round++) {
    const job = await prepare(createSessions({ driver: memory() }), count);
    globalThis.gc();
    const start = performance.now();
    await job();
    millis.push(performance.now() - start);
  }
  return { count, millis: median(millis) };
}

export async function growth(rounds) {
  const rows = [];
  for (const [job, unit, count, prepare] of jobs) {
    const tenfold = await measure(prepare, 10 * count, rounds);
    rows.push({ job, unit, usual: await measure(prepare, count, rounds), tenfold });
  }
  return rows;
}
