// A Berkeley DB hash file, through the library's version 1.85 interface, whose few functions have not changed since.

import { constants } from "node:fs";
import { setImmediate as yieldToOthers } from "node:timers/promises";
import { RECORD_BYTES } from "../core/wire.js";
import { SessionError } from "../error.js";
import { type CFunction, type Koffi, type Library, loadKoffi, systemError } from "./native.js";

const HASH_FILE = 1;
const FIRST = 3;
const NEXT = 7;
const NOT_FOUND = 1;
const KEYS_BETWEEN_YIELDS = 256;

/** An open file. It caches pages, so it is only good for as long as one lock is held. */
export interface Berkeley {
  get(key: string): Promise<Uint8Array | undefined>;
  put(key: string, bytes: Uint8Array): Promise<unknown>;
  delete(key: string): Promise<unknown>;
  keys(take: (key: string) => void): Promise<void>;
  close(): Promise<unknown>;
}

export type OpenBerkeley = (path: string, writes: boolean, mode: number) => Promise<Berkeley>;

type Method = "close" | "del" | "get" | "put" | "seq";

interface Datum {
  data: unknown;
  size: number;
}

function datum(bytes?: Uint8Array): Datum {
  return { data: bytes ?? null, size: bytes?.length ?? 0 };
}

function load(koffi: Koffi, name: string): Library {
  try {
    return koffi.load(name);
  } catch (cause) {
    const message = `driver:db_file needs Berkeley DB (${name}): install it, or name its file in the argument Library`;
    throw new SessionError("config", message, { cause });
  }
}

export async function loadBerkeley(libraryName: string): Promise<OpenBerkeley> {
  const koffi = await loadKoffi();
  const library = load(koffi, libraryName);
  const open = library.func<unknown>("__db185_open", "void *", ["str", "int", "int", "int", "void *"]);
  const input = koffi.pointer(koffi.struct({ data: "void *", size: "size_t" }));
  const output = koffi.inout(input);
  const signatures: Record<Method, unknown> = {
    close: koffi.proto("int", ["void *"]),
    del: koffi.proto("int", ["void *", input, "uint"]),
    get: koffi.proto("int", ["void *", input, output, "uint"]),
    put: koffi.proto("int", ["void *", input, input, "uint"]),
    seq: koffi.proto("int", ["void *", output, output, "uint"]),
  };
  const table = koffi.struct({ type: "int", ...Object.fromEntries(Object.keys(signatures).map((n) => [n, "void *"])) });
  const functions = new Map<unknown, CFunction>();

  /** Calls in a worker thread, since the disk may be slow. */
  const call = <T>(name: string, fn: CFunction<T>, ...args: unknown[]): Promise<T> =>
    new Promise((resolve, reject) => {
      fn.async(...args, (error: unknown, result: T) => {
        if (error || result === null || result === -1)
          reject(error ?? systemError(`Berkeley DB's ${name}`, koffi.errno()));
        else resolve(result);
      });
    });
  const copy = ({ data, size }: Datum): Uint8Array =>
    size > 0 ? new Uint8Array(koffi.view(data, Math.min(size, RECORD_BYTES + 1))).slice() : new Uint8Array();

  return async (path, writes, mode) => {
    const flags = writes ? constants.O_RDWR | constants.O_CREAT : constants.O_RDONLY;
    const db = await call("open", open, path, flags, mode, HASH_FILE, null);
    const pointers = koffi.decode(db, table) as Record<Method, unknown>;
    const method = (name: Method): CFunction => {
      const pointer = pointers[name];
      if (!functions.has(pointer)) functions.set(pointer, koffi.decode(pointer, signatures[name]) as CFunction);
      return functions.get(pointer) as CFunction;
    };
    const run = (name: Method, ...args: unknown[]): Promise<number> => call(name, method(name), db, ...args);

    return {
      async get(key) {
        const found = datum();
        return (await run("get", datum(Buffer.from(key)), found, 0)) === NOT_FOUND ? undefined : copy(found);
      },
      put: (key, bytes) => run("put", datum(Buffer.from(key)), datum(bytes), 0),
      delete: (key) => run("del", datum(Buffer.from(key)), 0),
      async keys(take) {
        // A trip to a worker thread for each key would hold the lock many times as long.
        for (let count = 1; ; count++) {
          const key = datum();
          const result = method("seq")(db, key, datum(), count === 1 ? FIRST : NEXT);
          if (result === NOT_FOUND) return;
          if (result !== 0) throw systemError("Berkeley DB's seq", koffi.errno());
          take(Buffer.from(copy(key)).toString("latin1"));
          if (count % KEYS_BETWEEN_YIELDS === 0) await yieldToOthers();
        }
      },
      close: () => run("close"),
    };
  };
}
