// Where the time of `handle` goes, by V8's sampling profiler.

import { Session } from "node:inspector/promises";
import { subjects } from "./subjects.mjs";

const REQUESTS = 100_000;

/** The part that a frame belongs to, given its caller's. Undefined is outside the session layer. */
function partOf({ url }, callersPart) {
  if (url.startsWith("wasm:")) return "wasm";
  if (url.includes("/js/dist/")) return "package";
  return url.includes("/bench/") ? undefined : callersPart && (url ? "platform" : callersPart);
}

/** Each part's share of the samples inside the session layer. */
export async function profile(path) {
  const client = subjects[0].create((store) => store);
  const cookie = (await client("/sign-in")).cookie();
  const run = async () => {
    for (let count = 0; count < REQUESTS; count++) await client(path, cookie);
  };
  await run();
  const inspector = new Session();
  inspector.connect();
  await inspector.post("Profiler.enable");
  await inspector.post("Profiler.start");
  await run();
  const { nodes } = (await inspector.post("Profiler.stop")).profile;
  inspector.disconnect();

  const byId = new Map(nodes.map((node) => [node.id, node]));
  const samples = { wasm: 0, package: 0, platform: 0 };
  const visit = ({ callFrame, hitCount, children = [] }, callersPart) => {
    const part = partOf(callFrame, callersPart);
    if (part) samples[part] += hitCount;
    for (const id of children) visit(byId.get(id), part);
  };
  visit(nodes[0]);
  const total = samples.wasm + samples.package + samples.platform;
  return Object.fromEntries(Object.entries(samples).map(([part, count]) => [part, count / total]));
}
