// Drivers for Cloudflare's stores.

export { type DurableObjectOptions, durableObject } from "./durable-object.js";
export { SessionObject } from "./session-object.js";
