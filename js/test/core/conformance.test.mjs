import { randomInt } from "node:crypto";
import { test } from "node:test";
import { createSessions, memory } from "edgesession";
import { recordTraces, replay, storedTraces } from "../../../tests/conformance/replay.mjs";

async function replayAll(traces, serializer) {
  for (const trace of traces) {
    await replay(trace, (options) => createSessions({ ...options, driver: memory(), serializer }));
  }
}

for (const serializer of ["postcard", "json"]) {
  test(`answers as CGI::Session did, with ${serializer}`, () => replayAll(storedTraces(), serializer));
}

test("answers as the installed CGI::Session does on fresh seeds", async (t) => {
  const firstSeed = randomInt(101, 2 ** 31);
  t.diagnostic(`record-traces.pl ${firstSeed} 100`);
  const traces = recordTraces(firstSeed, 100);
  await replayAll(traces, "postcard");
  await replayAll(traces, "json");
});
