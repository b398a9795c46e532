// Another process on the same folder: `node peer.mjs ROLE DIRECTORY ...`. It speaks in lines.

import { once } from "node:events";
import { writeSync } from "node:fs";
import { file } from "edgesession/node";
import { watchCalls } from "./calls.mjs";

const [role, directory, ...args] = process.argv.slice(2);
const driver = file({ directory });
const say = (line) => writeSync(1, `${line}\n`);
const manager = async (options) => (await import("edgesession")).createSessions({ driver, ...options });

const roles = {
  /** Loads a session 50 times, and on a line of input appends to its list through each copy at once. */
  async append(id, tag) {
    const sessions = await manager({ timeout: "60s" });
    const copies = await Promise.all(Array.from({ length: 50 }, () => sessions.load(id)));
    say("ready");
    await once(process.stdin, "data");
    process.stdin.destroy();
    for (const [at, session] of copies.entries()) session.update("list", (list) => [...list, `${tag}${at}`]);
    await Promise.all(copies.map((session) => session.flush()));
  },

  /** Adds to the cart of a session, or of a new one, and says its id and cart. */
  async shop(serializer, id) {
    const session = await (await manager({ serializer })).open(id);
    session.update("cart", (cart = []) => [...cart, "żółw"]);
    await session.flush();
    say(`${session.id} ${session.get("cart")}`);
  },

  /** Swaps the key `cell`, and sends itself a signal ahead of the call that has the number or name `step`. */
  async swap(expected, next, signal, step) {
    const times = { now: 1_800_000_000, dropAt: undefined };
    const [before, after] = [expected, next].map((text) => (text ? Buffer.from(text) : undefined));
    // The first sweep is then over.
    await driver.list({ prefix: "", cursor: undefined, limit: 1, ...times });
    let isWritten;
    const calls = await watchCalls(
      async () => {
        isWritten = await driver.swap("cell", before, after, times);
      },
      (name, at) => {
        if (step !== name && step !== `${at}`) return;
        say("halting");
        process.kill(process.pid, signal);
      },
    );
    say(JSON.stringify({ isWritten, calls }));
  },

  /** Adds 1 to every byte of the key `cell`, for ever. */
  async churn() {
    for (let round = 0; ; round++) {
      const held = await driver.read("cell");
      await driver.swap("cell", held, Buffer.alloc(held.length, held[0] + 1), { now: 1_800_000_000 });
      if (round === 0) say("ready");
    }
  },
};

await roles[role](...args);
