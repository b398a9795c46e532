// Drivers for Cloudflare's stores.

export type { TableOptions } from "../sql/driver.js";
export { d1 } from "./d1.js";
export { type DurableObjectOptions, durableObject } from "./durable-object.js";
export { kv } from "./kv.js";
export { SessionObject } from "./session-object.js";
