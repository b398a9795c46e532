// The Workers that people start from, and what the package puts into theirs.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { codeBlocks } from "../docs/blocks.mjs";
import { bundle, startWorker } from "./harness.mjs";

const root = fileURLToPath(new URL("../../../", import.meta.url));
const program = codeBlocks("docs/cloudflare.md").find(({ language }) => language === "ts").code;
const withDriver = (driver) =>
  program
    .replace("durableObject, SessionObject", driver)
    .replace("export { SessionObject };", "")
    .replace("durableObject(", `${driver}(`);
const OBJECTS = { durableObjects: { SESSIONS: "SessionObject" } };

/** Starts Workers, and gives a function that sends them requests with one visitor's cookie. */
async function browse(t, ...workers) {
  const worker = await startWorker(...workers);
  t.after(worker.stop);
  let cookie = "";
  return async (path = "/", init = {}) => {
    const response = await worker.fetch(path, { ...init, headers: { cookie } });
    cookie = response.headers.get("set-cookie")?.split(";")[0] ?? cookie;
    return response.text();
  };
}

for (const [store, source, bindings] of [
  ["Durable Objects", program, OBJECTS],
  ["D1", withDriver("d1"), { d1Databases: ["SESSIONS"] }],
  ["KV", withDriver("kv"), { kvNamespaces: ["SESSIONS"] }],
]) {
  test(`the documented Worker counts visits on ${store}`, async (t) => {
    const visit = await browse(t, { main: { source }, ...bindings });
    assert.deepEqual([await visit(), await visit()], ["Visit 1", "Visit 2"]);
  });
}

const rustExample = join(root, ".build/examples/rust-worker/worker.js");

test("the Rust example counts visits, and signs in and out", async (t) => {
  const visit = await browse(t, { main: rustExample, ...OBJECTS });
  assert.equal(await visit(), "Visit 1, stranger\n");
  assert.match(await visit("/login", { method: "POST", body: "" }), /a user is named by/);
  await visit("/login", { method: "POST", body: "ada" });
  assert.equal(await visit(), "Visit 2, ada\n");
  await visit("/logout", { method: "POST" });
  assert.equal(await visit(), "Visit 1, stranger\n");
});

for (const [language, main] of [
  ["JavaScript", { source: 'export { SessionObject } from "edgesession/cloudflare"; export default {};' }],
  ["Rust", rustExample],
]) {
  const elsewhere = { durableObjects: { SESSIONS: { className: "SessionObject", scriptName: "store" } } };
  const store = {
    name: "store",
    main,
    additionalUnboundDurableObjects: [{ className: "SessionObject", useSQLite: true }],
  };

  test(`the class in ${language} can be in another Worker, which needs no binding to it`, async (t) => {
    const visit = await browse(t, { main: { source: program }, ...elsewhere }, store);
    assert.deepEqual([await visit(), await visit()], ["Visit 1", "Visit 2"]);
  });

  test(`the class in ${language} says so if it cannot reach its namespace`, async (t) => {
    const source = program.replace(/\}\),\n\};/, "}).catch((error) => new Response(error.message)) };");
    const visit = await browse(t, { main: { source }, ...elsewhere }, { ...store, compatibilityDate: "2025-06-01" });
    assert.match(await visit(), /needs a binding to its own namespace/);
  });
}

test("a Worker's upload holds only the driver that it imports", async () => {
  const signs = { durableObject: "edgesession-protocol", kv: "expirationTtl", d1: "CREATE TABLE" };
  for (const driver of Object.keys(signs)) {
    const [{ contents }] = await bundle({ source: driver === "durableObject" ? program : withDriver(driver) });
    const present = Object.keys(signs).filter((name) => contents.includes(signs[name]));
    assert.deepEqual(present, [driver]);
    assert.ok(!contents.includes("mysql") || driver === "d1");
  }
});

const WITH_WORKERS_TYPES = `${program}
import { d1, kv } from "edgesession/cloudflare";
declare global {
  namespace Cloudflare {
    interface Env {
      SESSIONS: DurableObjectNamespace<SessionObject>;
      PLAIN: DurableObjectNamespace;
      KV: KVNamespace;
      D1: D1Database;
    }
  }
}
export const drivers = [durableObject(env.PLAIN.jurisdiction("eu")), kv(env.KV), d1(env.D1, { table: "visits" })];
export const make = (state: DurableObjectState): DurableObject => new SessionObject(state, env);
// @ts-expect-error
kv(env.D1);
// @ts-expect-error
durableObject(env.KV);
`;

for (const [name, source, options] of [
  ["with", WITH_WORKERS_TYPES, { lib: ["esnext"], types: ["@cloudflare/workers-types"] }],
  ["without", 'export * from "edgesession/cloudflare";', { lib: ["esnext", "dom"], types: [] }],
]) {
  test(`the types work ${name} Cloudflare's`, async (t) => {
    // Inside js/, where the package and Cloudflare's types resolve by name.
    await mkdir(join(root, "js/build"), { recursive: true });
    const folder = await mkdtemp(join(root, "js/build/types-"));
    t.after(() => rm(folder, { recursive: true }));
    const compilerOptions = { strict: true, noEmit: true, module: "preserve", target: "esnext", ...options };
    await writeFile(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
    await writeFile(join(folder, "index.ts"), source);
    const checked = await promisify(execFile)(join(root, "node_modules/.bin/tsc"), ["-p", folder]).catch((e) => e);
    assert.deepEqual([checked.stdout, checked.code], ["", undefined]);
  });
}
