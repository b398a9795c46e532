// A store of either layout, as the commands use it.

import { existsSync } from "node:fs";
import { type Context, runJob } from "../core/host.js";
import { creator } from "../create.js";
import type { Driver, DsnArguments } from "../driver.js";
import { memory } from "../memory.js";
import { DRIVER_CHOICES, namedDriver, sqlClientOf } from "../node/dsn.js";
import { sqlitePath } from "../node/sql/sqlite.js";
import { core } from "../perl/core.js";
import { databaseOf } from "../perl/db-file.js";
import { directoryOf } from "../perl/files.js";
import { createSessions as createPerlSessions } from "../perl/index.js";
import { security } from "../secure/options.js";
import { contextOf } from "../sessions.js";
import { type DialectName, dialects, quotedName } from "../sql/dialect.js";
import type { Host } from "../wasm/core.js";
import type { JobOf, Manager } from "../wasm/perl.js";
import { type StoreWords, UsageError } from "./invocation.js";

/** What a command does with a store. A rehearsal is a dry run's destination. */
export type Role = "source" | "resealed" | "destination" | "rehearsal";

const createNativeSessions = creator({ core, security, choices: DRIVER_CHOICES, driver: namedDriver });

/** How a session is spoken of. The handle is no credential. */
export interface Identity {
  readonly handle: string;
  readonly id: string | null;
}

export class Store {
  readonly isPerl: boolean;
  readonly #context: Context;

  constructor(context: Context, isPerl: boolean) {
    this.#context = context;
    this.isPerl = isPerl;
  }

  /** Runs one of the core's jobs. */
  run<Result>(begin: (manager: Manager, host: Host) => JobOf<Result>): Promise<Result> {
    return runJob(this.#context, (manager, host) => begin(manager as Manager, host));
  }

  /** Asks what needs no store. */
  ask<Result>(question: (manager: Manager) => Result): Result {
    return core.ask((instance) => question(instance.manager(this.#context.settings) as Manager));
  }

  async *pages(): AsyncGenerator<string[]> {
    let cursor: string | null = null;
    do {
      const page: [string[], string | null, number] = await this.run((manager, host) =>
        manager.scan(host, null, cursor, Infinity),
      );
      yield page[0];
      cursor = page[1];
    } while (cursor !== null);
  }

  identify(key: string): Identity {
    const [id, handle] = this.ask((manager) => manager.identify(key));
    return { handle, id };
  }

  async close(): Promise<void> {
    await this.#context.driver.close?.();
  }
}

function flag(name: string, value: string | undefined): boolean | undefined {
  if (value === undefined) return undefined;
  if (!/^(true|false|1|0)$/.test(value)) throw new UsageError(`${name} is true or false`);
  return value === "true" || value === "1";
}

async function hasTable(dialect: DialectName, args: DsnArguments): Promise<boolean> {
  const client = sqlClientOf(dialect, args);
  try {
    await client.select(
      `SELECT 1 FROM ${quotedName(dialect, args.TableName ?? "edgesession", "TableName")} LIMIT 0`,
      [],
    );
    return true;
  } catch (error) {
    if (dialects[dialect].isMissingTable(error)) return false;
    throw error;
  } finally {
    await client.close?.();
  }
}

/** What is not there, if anything. Drivers create what they miss, which would hide a slip in a path. */
async function missingPart(driver: string, args: DsnArguments, isPerl: boolean): Promise<string | undefined> {
  if (driver === "file") return existsSync(directoryOf(args)) ? undefined : `the folder ${directoryOf(args)}`;
  if (driver === "db_file") return existsSync(databaseOf(args)) ? undefined : `the file ${databaseOf(args)}`;
  if (driver === "sqlite") {
    const path = sqlitePath(args.DataSource ?? "");
    if (!existsSync(path)) return `the file ${path}`;
  }
  if (isPerl || !Object.hasOwn(dialects, driver) || (await hasTable(driver as DialectName, args))) return undefined;
  return `the table ${args.TableName ?? "edgesession"} (if the store is Perl's, put perl: before its DSN)`;
}

/** At time 0 nothing is due, so a listing sweeps nothing away. */
function unswept(driver: Driver): Driver {
  return {
    atomic: driver.atomic,
    read: (key) => driver.read(key),
    swap: (key, expected, next, times) => driver.swap(key, expected, next, times),
    list: (query) => driver.list({ ...query, now: 0 }),
    close: () => driver.close?.(),
  };
}

export async function openStore(words: StoreWords, role: Role, onError: (error: Error) => void): Promise<Store> {
  const dsn = words.dsn.replace(/^\s*perl:/i, "");
  const [driver, serializer] = core.ask(({ Manager }) => Manager.parseDsn(dsn));
  const isPerl = dsn !== words.dsn || driver === "db_file" || serializer === "storable" || serializer === "freezethaw";
  const { hashIds, abandonAfter, timeout = "30s", unencrypted, UMask, NoFlock, ...plain } = words.settings;
  const args: DsnArguments = { ...plain, NoFlock: flag("NoFlock", NoFlock) };
  // The environment's password is offered to every store.
  if (!args.DataSource) delete args.Password;
  if (UMask !== undefined) args.UMask = /^[0-7]+$/.test(UMask) ? Number.parseInt(UMask, 8) : UMask;
  if (driver === "memory") throw new UsageError("a memory store cannot be reached from another process");
  if (!isPerl && (driver ?? "file") === "file" && !args.Directory) throw new UsageError("driver:file needs Directory");

  // Like its password, the environment's keys are offered to every store.
  const encryptionKeys = isPerl && role !== "resealed" ? undefined : words.encryptionKeys;

  const isWritten = role === "destination" || role === "rehearsal";
  // Unless told, we do not know after how long the application gives up a session with no limit, and remove none.
  const options = {
    hashIds: flag("hashIds", hashIds),
    abandonAfter: abandonAfter ?? (role === "source" ? 0 : undefined),
  };
  const create: (dsn: string, args: DsnArguments, options: object) => object = isPerl
    ? createPerlSessions
    : createNativeSessions;
  const context = contextOf(create(dsn, args, { ...options, encryptionKeys, unencrypted, timeout, onError }));

  const missing = role === "destination" ? undefined : await missingPart(driver ?? "file", args, isPerl);
  if (missing && !isWritten) throw new Error(`there is no such store: it lacks ${missing}`);
  return new Store({ ...context, driver: missing ? memory() : unswept(context.driver) }, isPerl);
}
