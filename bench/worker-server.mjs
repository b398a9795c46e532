// The counter example on workerd, with its Durable Objects on disk.

import { startWorker } from "../js/test/workerd/harness.mjs";

const main = new URL("../examples/counter/worker.ts", import.meta.url);
const worker = await startWorker({ main, durableObjects: { SESSIONS: "SessionObject" } });
process.once("SIGTERM", () => worker.stop());
console.log(worker.url.origin);
