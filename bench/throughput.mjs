// Requests a second over real HTTP on loopback: Express on Redis, and the counter Worker on workerd.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import autocannon from "autocannon";
import { startRedis } from "../js/test/databases/servers.mjs";
import { median } from "./median.mjs";

const VISITORS = 32;
const SECONDS = 3;

/** Starts a program that prints its address. */
async function serve(node, ...args) {
  const child = spawn(node, args, { cwd: import.meta.dirname, stdio: ["pipe", "pipe", "inherit"] });
  const closed = once(child, "close");
  const [printed] = await Promise.race([once(child.stdout, "data"), closed.then(() => assert.fail("no server"))]);
  const stop = () => child.kill() && closed;
  return { url: String(printed).trim(), stop };
}

/** Each connection is a visitor with a session of their own. */
async function load(url, path, firstPath) {
  const cookies = [];
  for (let visitor = 0; visitor < VISITORS; visitor++) {
    cookies.push((await fetch(url + firstPath)).headers.get("set-cookie").split(";")[0]);
  }
  const setupClient = (client) => client.setHeaders({ cookie: cookies.pop() });
  const result = await autocannon({ url: url + path, connections: VISITORS, duration: SECONDS, setupClient });
  assert.equal(result.errors + result.non2xx, 0, "every request succeeds");
  return result.requests.total / result.duration;
}

/** The median of some rounds, after one that warms up. */
const settled = (samples) => median(samples.slice(1));

export async function onRedis(rounds) {
  const redis = await startRedis();
  const servers = [];
  try {
    for (const name of ["edgesession", "express-session with connect-redis"]) {
      servers.push({
        name,
        read: [],
        write: [],
        ...(await serve(process.execPath, "redis-server.mjs", name, redis.url)),
      });
    }
    for (let round = 0; round <= rounds; round++) {
      for (const server of servers) {
        for (const kind of ["read", "write"]) server[kind].push(await load(server.url, `/${kind}`, "/sign-in"));
      }
    }
    return servers.map(({ name, read, write }) => ({ name, read: settled(read), write: settled(write) }));
  } finally {
    for (const server of servers) await server.stop();
    await redis.stop();
  }
}

export async function onWorkerd(rounds, newNode) {
  const worker = await serve(newNode, "worker-server.mjs");
  try {
    const samples = [];
    for (let round = 0; round <= rounds; round++) samples.push(await load(worker.url, "/", "/"));
    return settled(samples);
  } finally {
    await worker.stop();
  }
}
