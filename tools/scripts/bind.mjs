// Usage: bind.mjs FOLDER OUT.js WASM_OPT [FLAG...]. Optimises the module that wasm-bindgen left in FOLDER, and makes its
// bindings a function that gives a new instance at each call. The generated ones serve a single instance.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { namedBySimilarity } from "./function-order.mjs";

const [folder, out, optimiser, ...flags] = process.argv.slice(2);
const name = basename(out, ".js");
const isForWorkers = name.startsWith("small");
const optimised = join(folder, "optimised.wasm");
const features = flags.filter((flag) => flag.startsWith("--enable-"));
const optimise = (input, ...passes) =>
  execFileSync(optimiser, [...passes, input, "-o", optimised], { encoding: "utf8" });
const stripping = ["--minify-imports-and-exports-and-modules", "--strip-producers", "--strip-target-features"];
const printed = optimise(join(folder, "index_bg.wasm"), ...flags, ...stripping);
if (isForWorkers) {
  writeFileSync(optimised, namedBySimilarity(readFileSync(optimised)));
  optimise(optimised, ...features, "--reorder-functions-by-name");
}

const { imports, exports } = JSON.parse(printed);
// For tests and profiles.
writeFileSync(join(folder, "names.mjs"), `export default ${JSON.stringify(Object.fromEntries(exports))};\n`);

/** The generated names end in hashes, which do not compress. */
function withShortNames(bindings) {
  const imported = new Map(imports.map(([, long, short]) => [long, short]));
  const exported = new Map(exports);
  return bindings
    .replace('"./index_bg.js":', "a:")
    .replace(/\b(__wb\w+)(?=: function)/g, (long) => imported.get(long) ?? long)
    .replace(/\bwasm\.(\w+)/g, (whole, long) => (exported.has(long) ? `wasm.${exported.get(long)}` : whole));
}

/** Drops what does nothing here. Wrangler wraps each function that is a property to keep its name, but no method. */
function tightened(bindings) {
  return (
    bindings
      .replace(/^( +\w+): function ?\(/gm, "$1(")
      // Objects are freed by instance.ts, and tracking each would cost more than a small request's work.
      .replace(/^ +\w+Finalization\.(un)?register\(.*\n/gm, "")
      .replace(/^const \w+Finalization = [^;]*;/gm, "")
      .replace(/^if \(!\('encodeInto' in .*?^}/ms, "")
      // The fallback for Safari's decoder, which fails after 2 GiB.
      .replace(/^ +numBytesDecoded \+= .*?}\n/ms, "")
      .replace(/^(cachedTextDecoder\.decode\(\)|let numBytesDecoded = 0);$/gm, "")
      .replace(/( \* 1| \/ 1| \+ 4 \* 0)(?=[,)]| \+ len)/g, "")
  );
}

// Bundling leaves out the generated loader, which fetches.
const { text: bindings } = buildSync({
  stdin: {
    contents: tightened(
      withShortNames(
        `${readFileSync(join(folder, "index.js"), "utf8").replace(/^export (\{.*\};$)?/gm, "")}
      __wbg_finalize_init(new WebAssembly.Instance(compiled, __wbg_get_imports()), compiled);
      made = { Manager, memory: wasm.memory };`,
      ),
    ),
  },
  format: "esm",
  treeShaking: true,
  minifySyntax: true,
  define: { "Symbol.dispose": "undefined" },
  // The generated enums, which nothing reads.
  pure: ["Object.freeze"],
  write: false,
}).outputFiles[0];
const instantiate = (module) => `function(platform){const compiled=${module};let made;${bindings}return made}`;
const minified = (code, format) =>
  buildSync({ stdin: { contents: code }, format, minify: true, write: false }).outputFiles[0].text;

mkdirSync(dirname(out), { recursive: true });
if (isForWorkers) {
  // Workers can only import wasm as a module.
  copyFileSync(optimised, join(dirname(out), `${name}.wasm`));
  writeFileSync(out, minified(`import module from "./${name}.wasm";export default ${instantiate("module")}`, "esm"));
} else {
  // Inlined, so that no bundler can lose it.
  const inlined = `const inlined="${readFileSync(optimised, "base64")}";let cached;
    const bytes=()=>globalThis.Buffer?.from(inlined,"base64")??Uint8Array.from(atob(inlined),(byte)=>byte.charCodeAt(0));`;
  const code = instantiate("cached??=new WebAssembly.Module(bytes())");
  writeFileSync(out.replace(/js$/, "cjs"), minified(`${inlined}module.exports=${code}`, "cjs"));
  writeFileSync(out, minified(`${inlined}export default ${code}`, "esm"));
}
