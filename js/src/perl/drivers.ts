// The drivers that a Perl application's DSN can name.

import { resolve } from "node:path";
import type { Driver, DsnArguments } from "../driver.js";
import { fileMode, text } from "./arguments.js";
import { dbFileDriver } from "./db-file.js";
import { fileDriver } from "./files.js";
import { LockedFiles } from "./locked-file.js";
import type { Locks } from "./locks.js";
import { tableDriver } from "./table.js";

export const DRIVER_CHOICES = "file, db_file, sqlite, mysql or postgresql";

/** The core's key for the counter of `id:incr` starts with this, and no id has a dot. */
const COUNTER_PREFIX = "c.";

function sessionDriver(name: string, args: DsnArguments, locks: Locks): Driver | undefined {
  switch (name) {
    case "file":
      return fileDriver(args, new LockedFiles(locks, fileMode(args)));
    case "db_file":
      return dbFileDriver(args, locks);
    case "sqlite":
    case "mysql":
    case "postgresql":
      return tableDriver(name, args);
    default:
      return undefined;
  }
}

/** Whatever the driver, Perl counts its ids in the file `IDFile`. */
export function perlDriver(name: string, args: DsnArguments, locks: Locks): Driver | undefined {
  const driver = sessionDriver(name, args, locks);
  const idFile = text(args, "IDFile");
  if (!driver || !idFile) return driver;
  const [counter, path] = [new LockedFiles(locks, 0o666), resolve(idFile)];
  const count = (): Promise<Uint8Array | undefined> =>
    counter.read(path).then((digits) => (digits?.length ? digits : undefined));
  return {
    ...driver,
    read: (key) => (key.startsWith(COUNTER_PREFIX) ? count() : driver.read(key)),
    swap: (key, expected, next, times) =>
      key.startsWith(COUNTER_PREFIX) ? counter.swap(path, expected, next) : driver.swap(key, expected, next, times),
  };
}
