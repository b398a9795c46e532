// Calls into C, for the two things of Perl's that Node lacks: flock and Berkeley DB.

import { getSystemErrorName } from "node:util";
import { SessionError } from "../error.js";
import { optionalPackage } from "../node/link.js";

export interface CFunction<Result = number> {
  (...args: unknown[]): Result;
  async(...args: unknown[]): void;
}

export interface Library {
  func<Result = number>(name: string, result: unknown, parameters: unknown[]): CFunction<Result>;
}

/** The part of koffi that we use, so that our types do not need the package. */
export interface Koffi {
  load(path: string | null): Library;
  errno(): number;
  struct(members: Record<string, unknown>): unknown;
  proto(result: unknown, parameters: unknown[]): unknown;
  pointer(type: unknown): unknown;
  inout(type: unknown): unknown;
  decode(pointer: unknown, type: unknown): unknown;
  view(pointer: unknown, length: number): ArrayBuffer;
}

/** Remembers what `make` gave, but not a failure. */
export function lazily<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () => {
    made ??= make().catch((error: unknown) => {
      made = undefined;
      throw error;
    });
    return made;
  };
}

export const loadKoffi: () => Promise<Koffi> = lazily(async () => {
  const koffi = await optionalPackage<Koffi>("koffi");
  if (koffi) return koffi;
  throw new SessionError("config", 'Perl locks its files with flock, which Node lacks: run "npm install koffi"');
});

export function systemError(call: string, errno: number): Error & { code: string } {
  const code = errno > 0 ? getSystemErrorName(-errno) : "UNKNOWN";
  return Object.assign(new Error(`${call} failed: ${code}`), { code });
}
