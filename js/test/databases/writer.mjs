// A process that appends to a session's list. It starts when its parent says so, and reports each saved entry.

import { once } from "node:events";
import { createSessions } from "edgesession";

const { dsn, args, id, name, count, isSerial } = JSON.parse(process.argv[2]);
const sessions = createSessions(dsn, args, { timeout: "2m" });

async function append(session, entry) {
  session.update("list", (list = []) => [...list, entry]);
  await session.flush();
  await new Promise((resolve) => process.send(entry, resolve));
}

const entries = Array.from({ length: count }, (_, at) => `${name}${at}`);
const loaded = isSerial ? [] : await Promise.all(entries.map(() => sessions.load(id)));
process.send("ready");
await once(process, "message");
if (isSerial) for (const entry of entries) await append(await sessions.load(id), entry);
else await Promise.all(entries.map((entry, at) => append(loaded[at], entry)));
await sessions.close();
process.disconnect();
