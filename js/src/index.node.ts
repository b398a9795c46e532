// The main entry in Node, Bun and Deno. The wasm is inlined, so that no bundler can lose it.

import { Core } from "./core/core.js";
import { type CreateSessions, creator } from "./create.js";
import { DRIVER_CHOICES, namedDriver } from "./node/dsn.js";
import inlined from "./wasm/core.js";

export * from "./public.js";

export const createSessions: CreateSessions = creator({
  core: new Core(() => new WebAssembly.Module(Buffer.from(inlined, "base64"))),
  choices: DRIVER_CHOICES,
  driver: namedDriver,
});
