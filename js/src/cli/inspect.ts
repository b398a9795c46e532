// `list` and `show`, which change nothing.

import { text as readText } from "node:stream/consumers";
import type { Facts } from "../wasm/perl.js";
import type { Invocation } from "./invocation.js";
import type { Store } from "./store.js";
import { printable, SHORT_HANDLE, type Terminal } from "./terminal.js";
import { walk } from "./walk.js";

const WIDTHS = [SHORT_HANDLE, 7, 20, 20, 20, 15, 12];
const HEADINGS = ["HANDLE", "STATE", "CREATED", "LAST USED", "EXPIRES", "ADDRESS", "USER", "ID"];

const UNKNOWN_STATE =
  "a session with no limit of its own ends by the application's abandonAfter: add abandonAfter=TIME";

function inspect(store: Store, key: string, withValues: boolean, { stores }: Invocation): Promise<Facts | null> {
  // Perl's stores have no such limit unless one is given.
  const knowsAbandonAfter = store.isPerl || stores[0]?.settings.abandonAfter !== undefined;
  return store.run((manager, host) => manager.inspect(host, key, withValues, knowsAbandonAfter));
}

function date(seconds: number | null): string {
  return seconds === null ? "never" : (new Date(seconds * 1000).toJSON()?.replace(".000", "") ?? `${seconds}`);
}

function cells(handle: string, facts: Facts): string[] {
  const { expired, ctime, atime, expiresAt, expiryKnown, remoteAddr, user } = facts;
  const state = expired === null ? "unknown" : expired ? "expired" : "live";
  const expires = expiryKnown ? date(expiresAt) : "unknown";
  return [handle, state, date(ctime), date(atime), expires, remoteAddr ?? "-", user ?? "-"].map(printable);
}

function row(texts: string[], { showsIds }: Invocation): string {
  const shown = showsIds ? texts : texts.slice(0, WIDTHS.length);
  return shown
    .map((cell, at) => cell.padEnd(WIDTHS[at] ?? 0))
    .join("  ")
    .trimEnd();
}

export async function list(store: Store, terminal: Terminal, invocation: Invocation): Promise<number> {
  await terminal.result(undefined, row(HEADINGS, invocation));
  const read = async (key: string) => {
    const facts = await inspect(store, key, false, invocation);
    return facts && { facts, identity: store.identify(key) };
  };
  let hasUnknown = false;
  const failed = await walk(store, terminal, read, ({ facts, identity }) => {
    hasUnknown ||= facts.expired === null;
    const texts = [...cells(identity.handle.slice(0, SHORT_HANDLE), facts), identity.id ?? "-"];
    return terminal.result({ ...terminal.fields(identity), ...facts }, row(texts, invocation));
  });
  if (hasUnknown) await terminal.note(UNKNOWN_STATE);
  return failed;
}

async function keyOfHandle(store: Store, start: string): Promise<string | undefined> {
  let found: string | undefined;
  if (!/^[0-9a-f]{8,64}$/.test(start)) return found;
  for await (const page of store.pages()) {
    for (const key of page) {
      if (!store.identify(key).handle.startsWith(start)) continue;
      if (found) throw new Error("more than one session's handle starts so: give more of it");
      found = key;
    }
  }
  return found;
}

export async function show(store: Store, terminal: Terminal, invocation: Invocation): Promise<number> {
  const wanted = invocation.session === "-" ? (await readText(process.stdin)).trim() : (invocation.session as string);
  const read = async (key: string | null | undefined) => {
    const facts = key && ((await inspect(store, key, true, invocation)) as Required<Facts> | null);
    return key && facts ? { facts, ...store.identify(key) } : undefined;
  };
  // A cookie's value may have a signature and a ticket after the id.
  const [givenId = ""] = wanted.toWellFormed().split(/[.~]/);
  const byId = await read(store.ask((manager) => manager.locate(givenId)));
  const found = byId ?? (await read(await keyOfHandle(store, wanted)));
  if (!found) throw new Error("the store has no such session");

  const { facts, handle } = found;
  const id = byId ? givenId : found.id;
  // Applications copy the id into values. A short one is a counter's, and would match other things.
  const hides = id !== null && id.length >= 16 && !invocation.showsIds;
  const data: object = JSON.parse(hides ? facts.data.replaceAll(id, "[id]") : facts.data);
  const limits = Object.entries(facts.keyLimits).map(([name, limit]) => `${printable(name)} ${limit} s`);
  const lines = [
    ...cells(handle, facts).map((cell, at) => [HEADINGS[at], cell]),
    ...(invocation.showsIds ? [["ID", id ?? "-"]] : []),
    ...(facts.label ? [["LABEL", printable(facts.label)]] : []),
    ...(limits.length > 0 ? [["LIMITS", limits.join(", ")]] : []),
  ].map(([heading = "", cell]) => `${heading.padEnd(11)}${cell}`);
  const values = JSON.stringify(data, null, 2).split("\n").map(printable);
  await terminal.result({ ...terminal.fields({ handle, id }), ...facts, data }, [...lines, ...values].join("\n"));
  if (facts.expired === null) await terminal.note(UNKNOWN_STATE);
  return 0;
}
