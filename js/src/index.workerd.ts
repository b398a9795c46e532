// The main entry on Cloudflare Workers, where wasm can only be imported as a module.

import { WORKERS } from "./cloudflare/platform.js";
import { Core } from "./core/instance.js";
import { type CreateSessions, creator } from "./create.js";
import instantiate from "./wasm/small.js";

export * from "./public.js";

export const createSessions: CreateSessions = creator({ core: new Core(instantiate), ...WORKERS });
