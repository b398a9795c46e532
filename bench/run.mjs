// Usage: run.mjs [--write] [PART...]. Prints each part's table; --write also puts it into docs/performance.md.

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { newNode, uploadSize } from "../js/test/package/upload.mjs";
import { countOnDatabase, DATABASES } from "../js/test/round-trips/databases.mjs";
import { cellsOf, KINDS } from "../js/test/round-trips/requests.mjs";
import { onAxum } from "./axum.mjs";
import { behaviour } from "./behaviour.mjs";
import { busySession } from "./busy.mjs";
import { chart } from "./chart.mjs";
import { growth } from "./growth.mjs";
import { overhead } from "./overhead.mjs";
import { profile } from "./profile.mjs";
import { security } from "./security.mjs";
import { startUp } from "./start-up.mjs";
import { subjects } from "./subjects.mjs";
import { onRedis, onWorkerd } from "./throughput.mjs";

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const { values, positionals } = parseArgs({ options: { write: { type: "boolean" } }, allowPositionals: true });
const whole = (number) => Math.round(number).toLocaleString("en");
const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
const version = (name) => JSON.parse(readFileSync(path(`node_modules/${name}/package.json`))).version;

const USUAL = {
  "edgesession/express": "express-session",
  "edgesession/express-session": "express-session",
  "edgesession/fastify": "@fastify/session",
  "edgesession/hono": "hono-sessions",
};

/** Our rows are compared with their framework's usual library, or else with the fastest peer. */
function comparison(rows, kinds) {
  const peers = rows.filter(({ name }) => !name.startsWith("edgesession"));
  const fastest = (kind) => peers.reduce((best, peer) => (peer[kind] < best[kind] ? peer : best));
  const cell = (row, kind) => {
    const peer = peers.find(({ name }) => name === USUAL[row.name]) ?? fastest(kind);
    return row[kind].toFixed(1) + (peers.includes(row) ? "" : ` (${(peer[kind] / row[kind]).toFixed(1)} ×)`);
  };
  const cells = (row) => [row.name, ...Object.keys(kinds).map((kind) => cell(row, kind))];
  return table(["Library", ...Object.values(kinds)], rows.map(cells));
}

const parts = {
  machine() {
    const peers = subjects.map(({ name }) => name).filter((name) => !name.startsWith("edgesession"));
    const versions = [...peers, "connect-redis", "express", "fastify", "hono"].map(
      (name) => `${name} ${version(name)}`,
    );
    return `${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}; ${versions.join(", ")}.`;
  },

  async overhead() {
    const rows = await overhead(31);
    if (values.write) writeFileSync(path("../docs/performance.svg"), chart(rows));
    const kinds = { read: "Read, µs", write: "Write, µs", rewrite: "Write in the same second, µs" };
    return comparison(rows, kinds);
  },

  workerd: () =>
    comparison(JSON.parse(execFileSync(newNode, [path("workerd.mjs")])), { read: "Read, µs", write: "Write, µs" }),

  async profile() {
    const shares = [await profile("/read"), await profile("/write")];
    const names = {
      wasm: "Wasm: the signature, the key's hash, the checksum, the record and the rules",
      package: "The package's JavaScript: the bindings, values across the boundary, and store calls",
      platform: "Node's Headers and text decoding",
    };
    const cells = ([part, name]) => [name, ...shares.map((share) => `${Math.round(100 * share[part])}%`)];
    return table(["Part of `handle`", "Read", "Write"], Object.entries(names).map(cells));
  },

  async security() {
    const { rows, refresh } = await security(31);
    const cells = rows.map(({ name, read, write }) => [name, read.toFixed(1), write.toFixed(1)]);
    const note = `A device's refresh, with both of its requests and the client's signing, takes ${whole(refresh)} µs.`;
    return `${table(["Set-up", "Read, µs", "Write, µs"], cells)}\n\n${note}`;
  },

  async behaviour() {
    const rows = [];
    for (const subject of subjects) {
      const { name, anonymous, read, write, kept, logoutHolds } = await behaviour(subject);
      rows.push([name, anonymous, read, write, kept, logoutHolds ? "yes" : "no"]);
    }
    return table(["Library", "Calls: no cookie", "Calls: read", "Calls: write", "Kept of 20", "Logout holds"], rows);
  },

  async "round-trips"() {
    const rows = JSON.parse(execFileSync(newNode, [path("worker-trips.mjs")]));
    for (const [name, database] of Object.entries(DATABASES)) rows.push([name, await countOnDatabase(database)]);
    return table(
      ["Store", ...KINDS],
      rows.map(([name, counts]) => [name, ...cellsOf(counts)]),
    );
  },

  async busy() {
    const cells = ({ name, kept, calls, millis }) => [name, kept, whole(calls), whole(millis)];
    return table(
      ["100 overlapping updates", "Kept", "Store calls", "Until the last, ms"],
      (await busySession(5)).map(cells),
    );
  },

  async throughput() {
    const rows = (await onRedis(3)).map(({ name, read, write }) => [
      `Express, Redis, ${name}`,
      whole(read),
      whole(write),
    ]);
    const worker = await onWorkerd(3, newNode);
    rows.push(["The counter Worker on local workerd, Durable Objects", "", whole(worker)]);
    return table(["Server", "Reads a second", "Writes a second"], rows);
  },

  async axum() {
    const cells = ({ store, library, added, served, kept, logoutHolds }) => [
      `${library}, ${store}`,
      ...added.map((micros) => micros.toFixed(1)),
      ...served.map(whole),
      kept,
      logoutHolds ? "yes" : "no",
    ];
    const head = [
      "Library",
      "Read, µs",
      "Write, µs",
      "Reads a second",
      "Writes a second",
      "Kept of 20",
      "Logout holds",
    ];
    return table(head, (await onAxum()).map(cells));
  },

  "start-up": () =>
    table(
      ["Library", "By import, ms", "By require, ms"],
      startUp(21).map(({ name, millis }) => [name, ...millis.map((time) => time.toFixed(1))]),
    ),

  size() {
    const cells = (entry) => [
      `\`${entry}\``,
      ...Object.values(uploadSize(entry)).map((size) => `${size.toFixed(1)} KiB`),
    ];
    return table(["Entry", "Upload", "Gzipped"], ["edgesession", "edgesession/secure"].map(cells));
  },

  async growth() {
    const load = ({ count, millis }, unit) => `${millis.toPrecision(3)} ms at ${whole(count)} ${unit}`.trim();
    const cells = ({ job, unit, usual, tenfold }) => [
      job,
      load(usual, unit),
      load(tenfold, ""),
      `${(tenfold.millis / usual.millis).toFixed(1)} ×`,
    ];
    return table(["Job", "Load", "Ten times the load", "Growth"], (await growth(5)).map(cells));
  },
};

for (const name of positionals.length > 0 ? positionals : Object.keys(parts)) {
  if (!parts[name]) throw new Error(`no part "${name}": choose from ${Object.keys(parts).join(", ")}`);
  console.log(`\n## ${name}\n`);
  const figures = await parts[name]();
  console.log(figures);
  if (values.write) {
    const page = path("../docs/performance.md");
    const section = new RegExp(`(<!-- ${name} -->\n).*?(<!-- /${name} -->)`, "s");
    const text = readFileSync(page, "utf8");
    if (!section.test(text)) throw new Error(`docs/performance.md has no place for "${name}"`);
    writeFileSync(page, text.replace(section, `$1\n${figures}\n\n$2`));
  }
}
