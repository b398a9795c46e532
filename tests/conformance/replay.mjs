// Replays what CGI::Session answered against anything with the shape of the JavaScript API.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const NEVER_ISSUED = "f".repeat(32);

function parse(text) {
  const lines = text.split("\n").filter((line) => line.trim());
  assert.ok(lines.length > 0, "there are no traces");
  return lines.map((line) => JSON.parse(line));
}

/** The traces in the file that EDGESESSION_TRACES names, or else in traces.jsonl. */
export function storedTraces() {
  return parse(readFileSync(process.env.EDGESESSION_TRACES || new URL("traces.jsonl", import.meta.url), "utf8"));
}

/** Runs the real CGI::Session. */
export function recordTraces(firstSeed, count) {
  const recorder = fileURLToPath(new URL("record-traces.pl", import.meta.url));
  return parse(
    execFileSync("perl", [recorder, firstSeed, count].map(String), { encoding: "utf8", maxBuffer: 1 << 30 }),
  );
}

function stateOf(session) {
  if (session.isEmpty) return { empty: true };
  return {
    empty: false,
    ctime: session.ctime,
    atime: session.atime,
    expire: session.expire() ?? null,
    remote_addr: session.remoteAddr,
    params: Object.fromEntries(session.param().map((name) => [name, session.param(name)])),
  };
}

/**
 * Throws at the first answer that differs. `create(options)` makes a manager on an empty store. It needs `open` and
 * `load`; its sessions need `id`, `isNew`, `isEmpty`, `isExpired`, `ctime`, `atime`, `remoteAddr`, `param`, `expire`,
 * `clear`, `delete` and `flush`.
 */
export async function replay(trace, create) {
  let now;
  const options = { touch: 0, abandonAfter: 0, keepExpired: "10y", ipMatch: trace.ip_match, clock: () => now * 1000 };
  const sessions = await create(options);
  const ids = [];
  for (const [number, visit] of trace.visits.entries()) {
    now = visit.at;
    const claim = visit.claim === null ? NEVER_ISSUED : ids[visit.claim];
    const session = await sessions[visit.via === "new" ? "open" : "load"](claim, { remoteAddr: visit.from });
    if (session.isNew) ids.push(session.id);
    else if (!session.isEmpty) assert.equal(session.id, claim);

    const answered = { is_new: session.isNew, opened: stateOf(session) };
    if (visit.via === "load") answered.is_expired = session.isExpired;
    for (const [method, ...args] of visit.steps) session[method](...args);
    if (visit.closed) answered.closed = stateOf(session);
    const place = { seed: trace.seed, visit: number };
    assert.deepEqual({ ...place, ...visit, ...answered }, { ...place, ...visit });
    await session.flush();
  }
}
