// An Express server with its sessions in Redis. Usage: redis-server.mjs LIBRARY REDIS_URL

import { RedisStore } from "connect-redis";
import { createSessions } from "edgesession";
import { session } from "edgesession/express";
import { redis } from "edgesession/node";
import { createClient } from "redis";
import { expressApp, expressSessionOn } from "./subjects.mjs";
import { HOUR, SECRET } from "./workload.mjs";

const [library, url] = process.argv.slice(2);
const client = await createClient({ url }).connect();
const middleware =
  library === "edgesession"
    ? session(createSessions({ driver: redis(client), secrets: [SECRET], expire: HOUR }))
    : expressSessionOn(new RedisStore({ client }), false);
const server = expressApp(middleware).listen(0, "127.0.0.1", () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
