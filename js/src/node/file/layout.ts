// The names and contents of the files.

import { RECORD_BYTES } from "../../core/wire.js";
import { SessionError } from "../../error.js";

/** Where a key's file lies. */
export interface Place {
  /** Names the key's lock. */
  readonly hash: string;
  readonly shard: string;
  readonly path: string;
}

interface Header {
  readonly size: number;
  readonly valueSize: number;
  readonly dropAt: number | undefined;
}

export const HEADER_BYTES = 64;
export const FILE_BYTES: number = HEADER_BYTES + RECORD_BYTES;

const KEY = /^[\w-][\w.-]{0,199}$/;
const NAME = /^([^+]+)(?:\+([0-9a-f]+))?\.es$/;
const HEADER = /^esf1 (\d{1,7}) (-?\d{1,19}|never)\n/;

export const isShard = (name: string): boolean => /^es-[0-9a-f]{2}$/.test(name);

/** FNV-1a. */
function hashOf(key: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, "0");
}

/** Capitals become a mask, for file systems that ignore case. */
function nameOf(key: string): string {
  const lower = key.toLowerCase();
  if (lower === key) return `${key}.es`;
  let mask = "";
  for (let start = 0; start < key.length; start += 4) {
    let digit = 0;
    for (let at = start; at < start + 4; at++) digit = digit * 2 + Number(key[at] !== lower[at]);
    mask += digit.toString(16);
  }
  return `${lower}+${mask.replace(/0+$/, "")}.es`;
}

export function placeOf(key: string): Place {
  if (!KEY.test(key)) {
    throw new SessionError("invalid", "a store key is 1 to 200 letters, digits, _, - or dots, and starts with no dot");
  }
  const hash = hashOf(key);
  const shard = `es-${hash.slice(0, 2)}`;
  return { hash, shard, path: `${shard}/${nameOf(key)}` };
}

/** The key of a file, or undefined if the file is not ours. */
export function keyOf(shard: string, name: string): string | undefined {
  const [, lower = "", mask] = NAME.exec(name) ?? [];
  const isCapital = (at: number): number => Number.parseInt(mask?.[at >> 2] ?? "0", 16) & (8 >> (at & 3));
  const key = mask ? lower.replace(/[a-z]/g, (letter, at) => (isCapital(at) ? letter.toUpperCase() : letter)) : lower;
  return KEY.test(key) && placeOf(key).path === `${shard}/${name}` ? key : undefined;
}

export function contentOf(value: Uint8Array, dropAt: number | undefined): Uint8Array {
  if (value.length > RECORD_BYTES) throw new SessionError("limit", "a stored value is at most 1 MiB");
  return Buffer.concat([Buffer.from(`esf1 ${value.length} ${dropAt ?? "never"}\n`), value]);
}

/** Undefined if it is damaged. */
export function headerOf(content: Buffer): Header | undefined {
  const start = content.toString("latin1", 0, HEADER_BYTES);
  const [line, valueSize, dropAt] = HEADER.exec(start) ?? [];
  if (!line && /^esf[2-9] /.test(start)) {
    throw new SessionError("format", "a session file has a newer format than this release reads: upgrade edgesession");
  }
  if (!line) return undefined;
  return { size: line.length, valueSize: Number(valueSize), dropAt: dropAt === "never" ? undefined : Number(dropAt) };
}

/** A copy of a file's value. Any damaged file has the same one, which is no record but can be swapped. */
export function valueIn(content: Buffer): Uint8Array {
  const header = headerOf(content);
  const isWhole = header && header.valueSize > 0 && content.length === header.size + header.valueSize;
  return isWhole && header.valueSize <= RECORD_BYTES
    ? new Uint8Array(content.subarray(header.size))
    : new TextEncoder().encode("\0damaged");
}
