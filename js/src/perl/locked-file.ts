// A file that Perl reads and rewrites in place under flock: a session, or the counter of ids.

import { constants, type FileHandle, mkdir, open, unlink } from "node:fs/promises";
import { dirname } from "node:path";
import { RECORD_BYTES } from "../core/wire.js";
import { SessionError } from "../error.js";
import type { Lock, Locks } from "./locks.js";

const { O_RDONLY, O_RDWR, O_CREAT, O_NOFOLLOW, O_NONBLOCK } = constants;

export type Purpose = "read" | "change" | "create";

function isMissing(error: unknown): boolean {
  return Object(error).code === "ENOENT";
}

/** Node's errors quote the path, and a session's path holds its id. */
export function withoutPath(error: unknown): never {
  const { path, code, syscall } = Object(error);
  if (error instanceof SessionError || path === undefined) throw error;
  const reason = code === "ELOOP" ? "it is a symbolic link" : code;
  throw Object.assign(new Error(`${syscall} failed on a file of the session store: ${reason}`), { code });
}

/** Opens a file, but no symbolic link, and without waiting if it is a pipe. Undefined if it is missing. */
export async function openFile(path: string, purpose: Purpose, mode: number): Promise<FileHandle | undefined> {
  const flags = { read: O_RDONLY, change: O_RDWR, create: O_RDWR | O_CREAT }[purpose] | O_NOFOLLOW | O_NONBLOCK;
  try {
    return await open(path, flags, mode);
  } catch (error) {
    if (!isMissing(error)) throw error;
    if (purpose !== "create") return undefined;
  }
  await mkdir(dirname(path), { recursive: true });
  return open(path, flags, mode);
}

export function isSame(one: Uint8Array | undefined, other: Uint8Array | undefined): boolean {
  return one && other ? Buffer.compare(one, other) === 0 : one === other;
}

async function contents(file: FileHandle, size: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(Math.min(size, RECORD_BYTES + 1));
  let length = 0;
  while (length < bytes.length) {
    const { bytesRead } = await file.read(bytes, length, bytes.length - length, length);
    if (bytesRead === 0) break;
    length += bytesRead;
  }
  return bytes.subarray(0, length);
}

async function writeRange(file: FileHandle, bytes: Uint8Array, start: number, end: number): Promise<void> {
  for (let at = start; at < end; ) at += (await file.write(bytes, at, end - at, at)).bytesWritten;
}

/** Perl locks the file itself, so it cannot be replaced by a rename. It grows first, so a full disk spoils nothing. */
async function overwrite(file: FileHandle, length: number, next: Uint8Array): Promise<void> {
  try {
    await writeRange(file, next, length, next.length);
  } catch (error) {
    await file.truncate(length);
    throw error;
  }
  await writeRange(file, next, 0, Math.min(length, next.length));
  if (next.length < length) await file.truncate(next.length);
}

/** Perl removes a file without locking it, so it may be gone already. */
async function remove(path: string): Promise<void> {
  await unlink(path).catch((error: unknown) => isMissing(error) || Promise.reject(error));
}

export class LockedFiles {
  readonly #locks: Locks;
  readonly #mode: number;

  constructor(locks: Locks, mode: number) {
    this.#locks = locks;
    this.#mode = mode;
  }

  read(path: string): Promise<Uint8Array | undefined> {
    return this.#holding(path, "read", async (held) => held);
  }

  swap(path: string, expected: Uint8Array | undefined, next: Uint8Array | undefined): Promise<boolean> {
    return this.#holding(path, next && !expected ? "create" : "change", async (held, file) => {
      if (!file || !held) return !expected;
      // A file is empty between its creation and its first write.
      if (!isSame(held, expected ?? new Uint8Array())) return false;
      try {
        await (next ? overwrite(file, held.length, next) : remove(path));
      } catch (error) {
        if (held.length === 0) await remove(path);
        throw error;
      }
      return true;
    });
  }

  #holding<T>(path: string, purpose: Purpose, work: (held?: Uint8Array, file?: FileHandle) => Promise<T>): Promise<T> {
    const attempt = async (lock: Lock): Promise<T> => {
      for (;;) {
        const file = await openFile(path, purpose, this.#mode);
        if (!file) return work();
        try {
          await lock(file.fd, purpose !== "read");
          const { nlink, size } = await file.stat();
          // Otherwise it was removed while we waited.
          if (nlink > 0) return await work(await contents(file, size), file);
        } finally {
          await file.close();
        }
      }
    };
    return this.#locks.inTurn(path, attempt).catch(withoutPath);
  }
}
