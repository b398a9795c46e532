// `edgesession/secure` on Cloudflare Workers.

import { WORKERS } from "../cloudflare/platform.js";
import { Core } from "../core/instance.js";
import { type CreateSessions, creator } from "../create.js";
import instantiate from "../wasm/small-secure.js";
import { type SecureOptions, security } from "./options.js";

export * from "./public.js";

export const createSessions: CreateSessions<SecureOptions> = creator({
  core: new Core(instantiate),
  security,
  ...WORKERS,
});
