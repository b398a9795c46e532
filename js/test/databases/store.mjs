// What the tests of every database need: new tables, managers on them, and other processes.

import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { inspect } from "node:util";
import { createSessions } from "edgesession";

export const upTo = (count) => Array.from({ length: count }, (_, at) => at);
export const bytes = (text) => new TextEncoder().encode(text);
export const FOR_EVER = { now: 1000, dropAt: undefined };

let tables = 0;
export const newTable = () => `table_${++tables}`;

/** A manager from a DSN, closed after the test. */
export function manager(t, name, args, options) {
  const sessions = createSessions(
    name && `driver:${name}`,
    { TableName: newTable(), ...args },
    { timeout: "2m", ...options },
  );
  t.after(() => sessions.close());
  return sessions;
}

/** A stored session with these values. */
export async function stored(sessions, values = { name: "Ada" }) {
  const session = await sessions.open();
  session.param(values);
  await session.flush();
  return session;
}

export async function assertWorks(sessions) {
  const { id } = await stored(sessions);
  assert.equal((await sessions.load(id)).get("name"), "Ada");
}

/** Checks that a call fails with this code and message, and that printing the error shows none of `secrets`. */
export async function assertFails(promise, code, message, secrets) {
  await assert.rejects(promise, (error) => {
    const printed = inspect(error, { depth: null, showHidden: true });
    assert.equal(error.code, code, printed);
    assert.match(printed, message);
    for (const secret of secrets) assert.ok(!printed.includes(secret), `${secret} is in ${printed}`);
    return true;
  });
}

/** Starts writer.mjs and waits until it is ready. `saved` grows with the entries that it reports. */
export async function startWriter(t, job) {
  const child = fork(new URL("writer.mjs", import.meta.url), [JSON.stringify(job)], { execArgv: [] });
  t.after(() => child.kill("SIGKILL"));
  const closed = once(child, "close");
  assert.equal((await Promise.race([once(child, "message"), closed]))[0], "ready");
  const saved = [];
  child.on("message", (entry) => saved.push(entry));
  return { child, saved, closed };
}
