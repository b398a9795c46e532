// Bundles Workers as wrangler does, and runs them on workerd.

import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";

const COMPATIBILITY_DATE = "2026-12-01";

/** A Worker's modules, the script first. `main` is a file's URL or path, or `{ source }`. */
export async function bundle(main) {
  const wasm = new Map();
  const wasmAsModule = {
    name: "wasm-as-module",
    setup(bundler) {
      bundler.onResolve({ filter: /\.wasm$/ }, ({ path, resolveDir }) => {
        wasm.set(basename(path), join(resolveDir, path));
        return { path: `./${basename(path)}`, external: true };
      });
    },
  };
  const { outputFiles } = await build({
    ...(main.source
      ? { stdin: { contents: main.source, loader: "ts", resolveDir: import.meta.dirname } }
      : { entryPoints: [main instanceof URL ? fileURLToPath(main) : main] }),
    bundle: true,
    write: false,
    format: "esm",
    target: "es2024",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*", "node:*"],
    plugins: [wasmAsModule],
  });
  const modules = [{ type: "ESModule", path: "/worker.js", contents: outputFiles[0].text }];
  for (const [name, path] of wasm) {
    modules.push({ type: "CompiledWasm", path: `/${name}`, contents: await readFile(path) });
  }
  return modules;
}

/**
 * Starts Workers with empty stores; the first one answers at `url`, on loopback. Each is `{ main, ...options }`, with
 * Miniflare's `name`, `bindings`, `kvNamespaces`, `d1Databases` and so on. `durableObjects` maps a binding to a class's
 * name, or to `{ className, scriptName }`.
 */
export async function startWorker(...workers) {
  const folder = await mkdtemp(join(tmpdir(), "edgesession-workerd-"));
  const configured = [];
  for (const { main, durableObjects = {}, ...options } of workers) {
    const classes = Object.entries(durableObjects).map(([binding, target]) => [
      binding,
      { useSQLite: true, ...(typeof target === "string" ? { className: target } : target) },
    ]);
    configured.push({
      name: "main",
      compatibilityDate: COMPATIBILITY_DATE,
      modulesRoot: "/",
      modules: await bundle(main),
      durableObjects: Object.fromEntries(classes),
      ...options,
    });
  }
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      host: "127.0.0.1",
      port: 0,
      cf: false,
      resourcePersistencePath: folder,
      workers: configured,
    }),
  );
  async function stop() {
    await miniflare.dispose();
    await rm(folder, { recursive: true, force: true });
  }
  const url = await miniflare.ready.catch(async (error) => {
    await stop().catch(() => {});
    throw error;
  });
  return { url, miniflare, stop, fetch: (path, init) => fetch(new URL(path, url), { redirect: "manual", ...init }) };
}
