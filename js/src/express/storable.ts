// Values that express-session accepts because JSON does, as values that the core accepts.

import { sameBytes } from "../bytes.js";
import { NESTING } from "../core/wire.js";
import { SessionError } from "../error.js";

function members(name: string, list: Iterable<unknown>, levels: number): unknown[] {
  const converted = [];
  for (const member of list) converted.push(storable(name, member, levels) ?? null);
  return converted;
}

function fields(name: string, object: object, levels: number): object {
  const converted: Record<string, unknown> = {};
  for (const field of Object.keys(object)) {
    const value = storable(name, (object as Record<string, unknown>)[field], levels);
    if (value === undefined) continue;
    if (field !== "__proto__") converted[field] = value;
    else Object.defineProperty(converted, field, { value, enumerable: true });
  }
  return converted;
}

function withoutToJson(name: string, value: unknown, levels: number): unknown {
  if (typeof value === "string") return value.toWellFormed();
  if (typeof value === "function" || typeof value === "symbol") return undefined;
  if (typeof value !== "object" || value === null) return value;
  if (levels === 0)
    throw new SessionError("limit", `"${name}": a value is nested more than 100 deep, or contains itself`);
  if (Array.isArray(value)) return members(name, value, levels - 1);
  switch (Object.prototype.toString.call(value)) {
    case "[object Date]":
      return Number.isNaN((value as Date).getTime()) ? null : new Date((value as Date).getTime());
    case "[object Uint8Array]":
      return new Uint8Array(value as Uint8Array);
    case "[object Set]":
      return new Set(members(name, value as Set<unknown>, levels - 1));
    case "[object Map]":
      return new Map(Array.from(value as Map<unknown, unknown>, (pair) => members(name, pair, levels - 1) as never));
    case "[object String]":
    case "[object Number]":
    case "[object Boolean]":
      return withoutToJson(name, value.valueOf(), levels);
    default:
      return fields(name, value, levels - 1);
  }
}

/** A copy of what JSON would keep of the value for `name`, except that the types which the core stores stay. */
export function storable(name: string, value: unknown, levels: number = NESTING): unknown {
  const { toJSON } = (typeof value === "object" && value !== null ? value : {}) as { toJSON?: unknown };
  if (typeof toJSON !== "function") return withoutToJson(name, value, levels);
  const kind = Object.prototype.toString.call(value);
  const isKept = kind === "[object Date]" || kind === "[object Uint8Array]";
  return withoutToJson(name, isKept ? value : toJSON.call(value, ""), levels);
}

/** Whether two results of `storable`, or of a session's `get`, would be stored alike. Cheaper than encoding them. */
export function isSame(one: unknown, other: unknown): boolean {
  if (typeof one !== "object" || typeof other !== "object" || !one || !other) return Object.is(one, other);
  if (Object.getPrototypeOf(one) !== Object.getPrototypeOf(other)) return false;
  if (Array.isArray(one)) {
    return (
      one.length === (other as unknown[]).length && one.every((member, at) => isSame(member, (other as unknown[])[at]))
    );
  }
  if (one instanceof Date) return one.getTime() === (other as Date).getTime();
  if (one instanceof Uint8Array) return sameBytes(one, other as Uint8Array);
  if (one instanceof Map || one instanceof Set) return isSame([...one], [...(other as Set<unknown>)]);
  return isSame(Object.keys(one), Object.keys(other)) && isSame(Object.values(one), Object.values(other));
}
