// Our own connection to Redis. It never retries: the next call opens another, so errors name their true cause.

import { SessionError } from "../../error.js";
import {
  type Address,
  addressIn,
  borrowed,
  type Link,
  missingPackage,
  type Opened,
  optionalPackage,
  owned,
} from "../link.js";
import { type Commands, commandsOf } from "./commands.js";

interface Connection {
  on(event: string, listener: (error: unknown) => void): unknown;
  connect(): Promise<unknown>;
  disconnect(): unknown;
}

function urlOf({ dataSource, user, password }: Address): string {
  if (!/^rediss?:\/\/[^/]/.test(dataSource) || !URL.canParse(dataSource)) {
    throw new SessionError("config", "Redis's data source is a URL, such as redis://localhost:6379/0 or rediss://…");
  }
  const url = new URL(dataSource);
  if (user) url.username = encodeURIComponent(user);
  if (password) url.password = encodeURIComponent(password);
  return url.href;
}

async function newConnection(url: string): Promise<Connection> {
  const nodeRedis = await optionalPackage<{ createClient(settings: object): Connection }>("redis");
  if (nodeRedis) return nodeRedis.createClient({ url, socket: { reconnectStrategy: false } });
  const Ioredis = await optionalPackage<new (url: string, settings: object) => Connection>("ioredis");
  return new (Ioredis ?? missingPackage("redis", "redis"))(url, { lazyConnect: true, retryStrategy: null });
}

async function open(url: string, onLost: () => void): Promise<Opened<Commands>> {
  const connection = await newConnection(url);
  let failure: unknown;
  let isClosed = false;
  async function close(): Promise<void> {
    if (isClosed) return;
    isClosed = true;
    onLost();
    try {
      await connection.disconnect();
    } catch {
      // It had closed by itself.
    }
  }
  connection.on("error", (error) => {
    failure ??= error;
    close();
  });
  connection.on("end", close);
  try {
    await connection.connect();
  } catch (error) {
    await close();
    throw failure ?? error;
  }
  // ioredis connects even if it could not select the database.
  if (failure) throw failure;
  return { client: commandsOf(connection), close };
}

export function redisLink(target: unknown): Link<Commands> {
  const address = addressIn(target);
  if (!address) return borrowed(commandsOf(target));
  const url = urlOf(address);
  return owned((onLost) => open(url, onLost));
}
