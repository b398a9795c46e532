// The components' sizes, and the time that sessions add to a request under `wasmtime serve`.

import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { Agent, request } from "node:http";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { serve, serveFiles, visitor } from "./wasmtime.mjs";

const OTHER_SESSIONS = 2000;
const WARM_UP = 200;
const TURN = 50;
const ROUNDS = 1000;

const dist = new URL("../../../dist/", import.meta.url);
const kib = ({ length }) => Math.round(length / 1024);
const sizes = {};
for (const name of readdirSync(dist)) {
  const bytes = readFileSync(new URL(name, dist));
  sizes[name] = { KiB: kib(bytes), "KiB gzipped": kib(gzipSync(bytes, { level: 9 })) };
}
console.table(sizes);

const directory = mkdtempSync(join(tmpdir(), "edgesession-bench-"));
const server = await serveFiles(directory);
const bare = await serve("baseline", ["-S", "cli"]);
const agent = new Agent({ keepAlive: true });

function millisOf({ to = server, method, path, cookie = "", status }) {
  return new Promise((resolve, reject) => {
    const start = performance.now();
    const sent = request(to.origin + path, { method, agent, headers: { cookie } }, (response) => {
      if (response.statusCode !== status) reject(new Error(`${path} answered ${response.statusCode}`));
      response.resume().on("end", () => resolve(performance.now() - start));
    });
    sent.on("error", reject).end();
  });
}

try {
  for (let made = 0; made < OTHER_SESSIONS; made++) await visitor(server).act("/count");
  const client = visitor(server);
  await client.act("/count");
  const kinds = Object.entries({
    "an empty handler": { to: bare, method: "GET", path: "/", status: 204 },
    "no session call": { method: "GET", path: "/health", status: 200 },
    "no cookie": { method: "GET", path: "/", status: 200 },
    "a read": { method: "GET", path: "/", cookie: client.cookie(), status: 200 },
    "an increment": { method: "POST", path: "/count", cookie: client.cookie(), status: 303 },
    "a new session": { method: "POST", path: "/count", status: 303 },
  }).map(([name, call]) => ({ name, call, samples: [] }));
  // In turns, so that a busy moment weighs on each kind alike.
  for (let round = 0; round < WARM_UP + ROUNDS; round += TURN) {
    for (const { call, samples } of kinds) for (let sent = 0; sent < TURN; sent++) samples.push(await millisOf(call));
  }
  const medians = kinds.map(({ samples }) => samples.slice(WARM_UP).sort((a, b) => a - b)[ROUNDS / 2]);
  console.log(`Medians of ${ROUNDS} requests, one at a time, on ${cpus().length} cores of ${cpus()[0].model}`);
  const row = (millis) => ({ ms: Number(millis.toFixed(2)), "ms added": Number((millis - medians[0]).toFixed(2)) });
  console.table(Object.fromEntries(kinds.map(({ name }, at) => [name, row(medians[at])])));
} finally {
  agent.destroy();
  await Promise.all([server.kill(), bare.kill()]);
  rmSync(directory, { recursive: true });
}
