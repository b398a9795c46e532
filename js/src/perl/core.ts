// The wasm module that knows Perl's records as well as our own.

import { Core } from "../core/core.js";
import inlined from "../wasm/perl.js";

export const core: Core = new Core(() => new WebAssembly.Module(Buffer.from(inlined, "base64")));
