// Writes a wasm file as a JavaScript module that exports its base64. Usage: inline-wasm.mjs WASM MODULE

import { readFileSync, writeFileSync } from "node:fs";

const [wasm, module] = process.argv.slice(2);
writeFileSync(module, `export default "${readFileSync(wasm).toString("base64")}";\n`);
