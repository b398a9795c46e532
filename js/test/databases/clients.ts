// Compiled, never run: each client's own type fits its driver. pg ships no types.

import { createSessions } from "edgesession";
import { file, mysql, postgresql, redis, sqlite } from "edgesession/node";
import { Cluster, Redis } from "ioredis";
import { createPool } from "mysql2";
import * as promises from "mysql2/promise";
import { createClient, createClientPool, createCluster } from "redis";

createSessions({ driver: file({ directory: "sessions" }) });
createSessions({ driver: sqlite("sessions.db", { table: "web" }) });
mysql(createPool({}));
mysql(promises.createPool({}));
mysql(await promises.createConnection({}));
redis(await createClient().connect(), { prefix: "shop:" });
redis(createClientPool());
redis(createCluster({ rootNodes: [] }));
redis(new Redis());
redis(new Cluster([]));

// @ts-expect-error: a connection that was not awaited
mysql(promises.createConnection({}));
// @ts-expect-error: another database's client
postgresql(new Redis());
// @ts-expect-error: Redis has no tables
redis(new Redis(), { table: "web" });
