// `edgesession/secure` where no more specific entry applies.

import { Core } from "../core/instance.js";
import { type CreateSessions, creator } from "../create.js";
import instantiate from "../wasm/secure.js";
import { type SecureOptions, security } from "./options.js";

export * from "./public.js";

export const createSessions: CreateSessions<SecureOptions> = creator({
  core: new Core(instantiate),
  choices: "memory(), or one of your own, as the driver option",
  security,
});
