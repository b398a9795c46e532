// Writes a wasm file's base64 beside it, as an ES module and as CommonJS. Usage: inline-wasm.mjs WASM

import { readFileSync, writeFileSync } from "node:fs";

const wasm = process.argv[2];
const base64 = readFileSync(wasm).toString("base64");
writeFileSync(wasm.replace(/wasm$/, "cjs"), `module.exports = "${base64}";\n`);
writeFileSync(wasm.replace(/wasm$/, "js"), `export default "${base64}";\n`);
