// The time that a session layer adds to a request.

import assert from "node:assert/strict";
import { median } from "./median.mjs";
import { hosts, subjects } from "./subjects.mjs";

const PATHS = { read: "/read", write: "/write", rewrite: "/rewrite" };
/** V8 optimises a wasm function only after tens of thousands of calls. */
const WARM_UP_MILLIS = 1500;
const ROUND_MILLIS = 60;

/** Microseconds a request, over a stretch long enough to include its garbage collection. */
async function timed({ client }, path, millis) {
  // A bare host gives no cookie, but is sent one all the same.
  const cookie = (await client("/sign-in")).cookie() ?? `session=${"0".repeat(65)}`;
  const start = performance.now();
  let count = 0;
  for (; performance.now() - start < millis; count += 10) {
    for (let at = 0; at < 10; at++) await client(path, cookie);
    // Lets queued callbacks run, as a server would between requests.
    await new Promise(setImmediate);
  }
  return ((performance.now() - start) * 1000) / count;
}

async function signedIn(subject) {
  const client = await subject.create((store) => store);
  const cookie = (await client("/sign-in")).cookie();
  assert.equal(await (await client("/read", cookie)).text(), "48213", `${subject.name} reads`);
  const written = await client("/write", cookie);
  assert.equal(await (await client("/write", written.cookie() ?? cookie)).text(), "3", `${subject.name} writes`);
  return { ...subject, client, read: [], write: [], rewrite: [] };
}

/** For each subject, the median over the rounds of its time less its host's in the same round. */
export async function overhead(rounds) {
  const contenders = [];
  for (const subject of subjects) contenders.push(await signedIn(subject));
  const baselines = {};
  for (const [name, create] of Object.entries(hosts)) baselines[name] = { client: await create() };
  for (const one of [...contenders, ...Object.values(baselines)]) {
    for (const path of Object.values(PATHS)) await timed(one, path, WARM_UP_MILLIS);
  }
  for (let round = 0; round < rounds; round++) {
    for (const contender of round % 2 ? contenders : contenders.toReversed()) {
      for (const [kind, path] of Object.entries(PATHS)) {
        const bare = await timed(baselines[contender.host], path, ROUND_MILLIS);
        contender[kind].push((await timed(contender, path, ROUND_MILLIS)) - bare);
      }
    }
  }
  return contenders.map(({ name, read, write, rewrite }) => ({
    name,
    read: median(read),
    write: median(write),
    rewrite: median(rewrite),
  }));
}
