// The main entry on Cloudflare Workers, where wasm can only be imported as a module.

import { Core } from "./core/core.js";
import { type CreateSessions, creator } from "./create.js";
import module from "./wasm/small.wasm";

export * from "./public.js";

export const createSessions: CreateSessions = creator({
  core: new Core(() => module),
  choices: "durableObject(), d1() or kv() from edgesession/cloudflare, or memory(), as the driver option",
  addressHeader: "cf-connecting-ip",
});
