// The main entry where no more specific one applies. Its types stand for all of them.

import { Core } from "./core/core.js";
import { type CreateSessions, creator } from "./create.js";
import inlined from "./wasm/core.js";

export * from "./public.js";

export const createSessions: CreateSessions = creator({
  core: new Core(() => new WebAssembly.Module(Uint8Array.from(atob(inlined), (byte) => byte.charCodeAt(0)))),
  choices: "memory(), or one of your own, as the driver option",
});
