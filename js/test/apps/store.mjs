// Lets a test count, hold up and fail the store calls of an application in another process.

import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";

export async function startStoreWatch() {
  const events = new EventEmitter();
  const watch = { calls: [], failing: undefined, holding: undefined, held: [], shift: 0 };
  const server = createServer((request, response) => {
    const call = request.url.slice(1);
    watch.calls.push(call);
    response.statusCode = call === watch.failing ? 500 : 200;
    if (call === watch.holding) watch.held.push(response);
    else response.end(String(watch.shift));
    events.emit("call");
  }).listen(0, "127.0.0.1");
  await once(server, "listening");

  return Object.assign(watch, {
    /** Source code that wraps the driver of this expression. */
    wrap: (driver) => `((driver: import("edgesession").Driver): import("edgesession").Driver => {
      const tell = async (call: string) => {
        const answer = await fetch("http://127.0.0.1:${server.address().port}/" + call, { method: "POST" });
        Reflect.set(globalThis, "shift", Number(await answer.text()));
        if (!answer.ok) throw new Error("the store is down");
      };
      return {
        ...driver,
        read: (key) => tell("read").then(() => driver.read(key)),
        swap: (...swap) => tell("swap").then(() => driver.swap(...swap)),
      };
    })(${driver})`,

    /** Source code of a clock that is `shift` seconds ahead, as of the last store call. */
    clock: '() => Date.now() + 1000 * (Reflect.get(globalThis, "shift") ?? 0)',

    /** Holds the next `count` calls of a kind. Resolves once they have come, to the function that lets them go. */
    async hold(call, count) {
      watch.holding = call;
      while (watch.held.length < count) await once(events, "call");
      watch.holding = undefined;
      return () => {
        for (const response of watch.held.splice(0)) response.end();
      };
    },

    reset: () => Object.assign(watch, { calls: [], failing: undefined, holding: undefined }),

    stop() {
      server.close();
      server.closeAllConnections();
    },
  });
}
