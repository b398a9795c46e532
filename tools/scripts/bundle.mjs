// Builds the npm package's JavaScript into js/dist, beside the declarations that tsc has written there.
// A few files load several times sooner than one for each module.

import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, posix, resolve } from "node:path";
import { build } from "esbuild";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const subpaths = Object.keys(exports).filter((key) => key !== "." && exports[key].import);
const subpathEntries = subpaths.map((key) => `${key.slice(2)}/index`);
const nodeEntries = ["index.node", ...subpathEntries];
const common = { bundle: true, platform: "node", target: "node20", packages: "external", logLevel: "warning" };

/** Inlines the statements and scripts that the crate shares, without their comments. */
const sharedTexts = {
  name: "shared-texts",
  setup: (bundler) =>
    bundler.onLoad({ filter: /\.(sql|lua)$/ }, ({ path }) => {
      const lines = readFileSync(path, "utf8").split(/\r?\n/);
      return { contents: lines.filter((line) => /^(-- name: |(?!--).)/.test(line)).join("\n"), loader: "text" };
    }),
};

/** Leaves the wasm files and their inlined forms where make puts them. */
const wasmApart = (rename) => ({
  name: "wasm-apart",
  setup: (bundler) =>
    bundler.onResolve({ filter: /\/wasm\/[\w-]+\.\w+$/ }, ({ path }) => ({ path: rename(path), external: true })),
});

/** esbuild makes a chunk for each set of entries that reach a module, so this has every entry reach all of the main one. */
const oneChunk = {
  name: "one-chunk",
  setup: (bundler) =>
    bundler.onLoad({ filter: /src.(index\.node|[\w-]+.(index|main))\.ts$/ }, ({ path }) => {
      const reached = ["create", "public", "node/dsn", "node/index"].map((module) => resolve(`js/src/${module}.ts`));
      const imports = reached.map((module) => `import ${JSON.stringify(module)};`);
      return { contents: readFileSync(path, "utf8") + imports.join(""), loader: "ts" };
    }),
};

/** Takes other packages from `peers`, so that a user's bundler looks only for those of the entries that are used. */
const peersGiven = {
  name: "peers-given",
  setup(bundler) {
    bundler.onResolve({ filter: /^[@\w]/ }, ({ path }) => (isBuiltin(path) ? undefined : { path, namespace: "peer" }));
    bundler.onLoad({ filter: /./, namespace: "peer" }, ({ path }) => ({
      contents: `module.exports = peers["${path}"];`,
    }));
  },
};

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** Entries share chunks, so there is one copy of each class. Chunks lie one folder down, as the subpaths do. */
async function buildModules(outdir, entries, plugins) {
  rmSync(`${outdir}/chunks`, { recursive: true, force: true });
  const entryPoints = entries.map((entry) => `js/src/${entry}.ts`);
  const layout = { outdir, outbase: "js/src", chunkNames: "chunks/[hash]" };
  await build({
    ...common,
    ...layout,
    entryPoints,
    format: "esm",
    splitting: true,
    plugins: [sharedTexts, ...plugins],
  });
}

// Node pays for each file that it loads. Elsewhere a bundler follows, and Node's drivers must stay out of its way.
await buildModules("js/dist", [...nodeEntries, "cli/main"], [wasmApart((path) => path), oneChunk]);
await buildModules(
  "js/dist/edge",
  [
    "index",
    "index.workerd",
    "secure/other",
    "secure/workerd",
    ...subpathEntries.filter((entry) => entry !== "secure/index"),
  ],
  [wasmApart((path) => posix.join("..", path))],
);

// Like express-session, its replacement is one CommonJS function, with names that `import` can find.
rmSync("js/dist/express-session", { recursive: true, force: true });
const classes = ["Store", "Cookie", "Session", "MemoryStore"];
await build({
  ...common,
  entryPoints: ["js/src/express-session/index.ts"],
  format: "cjs",
  outfile: "js/dist/express-session/index.cjs",
  footer: { js: `module.exports = module.exports.default;\n0 && (module.exports = { ${classes.join(", ")} });` },
  plugins: [sharedTexts, wasmApart(() => "../wasm/core.cjs")],
});
write("js/dist/express-session/index.d.cts", readFileSync("js/src/express-session/types.d.cts"));

// CommonJS is for where require() cannot load a module: Node before 20.19, and Jest. It has no chunks, so it is one
// file that runs each entry on demand.
rmSync("js/dist/cjs", { recursive: true, force: true });
const declarations = readdirSync("js/dist", { recursive: true }).filter((path) => path.endsWith(".d.ts"));
const loaders = nodeEntries.map((entry) => `exports["${entry}"] = () => require("./${entry}.ts");`);
const { metafile } = await build({
  ...common,
  stdin: { contents: loaders.join("\n"), resolveDir: "js/src" },
  format: "cjs",
  outfile: "js/dist/cjs/all.js",
  supported: { "dynamic-import": false },
  banner: { js: '"use strict";\nconst peers = (exports.peers = {});' },
  metafile: true,
  plugins: [sharedTexts, peersGiven, wasmApart((path) => `../wasm/${path.split("/").pop().replace(".js", ".cjs")}`)],
});
write("js/dist/cjs/package.json", '{ "type": "commonjs" }\n');
for (const entry of nodeEntries) {
  const peers = metafile.inputs[`js/src/${entry}.ts`].imports.filter(({ path }) => path.startsWith("peer:"));
  const lines = [
    `const all = require("${entry.includes("/") ? ".." : "."}/all.js");`,
    ...peers.map(({ original }) => `all.peers["${original}"] = require("${original}");`),
    `module.exports = all["${entry}"]();\n`,
  ];
  write(`js/dist/cjs/${entry}.js`, lines.join("\n"));
}
for (const path of declarations) write(join("js/dist/cjs", path), readFileSync(join("js/dist", path)));
