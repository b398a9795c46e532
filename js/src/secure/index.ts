// `edgesession/secure` in Node, Bun and Deno: the main entry, on a larger module that has the security options.

import { Core } from "../core/instance.js";
import { type CreateSessions, creator } from "../create.js";
import { DRIVER_CHOICES, namedDriver } from "../node/dsn.js";
import instantiate from "../wasm/secure.js";
import { type SecureOptions, security } from "./options.js";

export * from "./public.js";

export const createSessions: CreateSessions<SecureOptions> = creator({
  core: new Core(instantiate),
  choices: DRIVER_CHOICES,
  driver: namedDriver,
  security,
});
