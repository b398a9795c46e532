// Data sources as Perl's DBI writes them. Errors never quote one, since it may hold a password.

import { SessionError } from "../../error.js";

/** What follows `dbi:DRIVER:`, or the whole text if it has no such start. */
export function afterDbiDriver(dataSource: string, ...drivers: string[]): string {
  const [start = "", driver] = /^dbi:(\w*)(?:\(.*?\))?:?/i.exec(dataSource) ?? [];
  const isForeign = start
    ? !drivers.some((name) => name.toLowerCase() === driver?.toLowerCase())
    : /^\w+:\/\//.test(dataSource);
  if (isForeign) throw new SessionError("config", "the data source is for another database than this driver's");
  return dataSource.slice(start.length);
}

/** The `name=value` parts of a data source, under the names that `known` gives them. A null there drops the part. */
export function dbiAttributes(text: string, known: Record<string, string | null>): Record<string, string> {
  const attributes: Record<string, string> = {};
  for (const part of text.split(";").filter((part) => part.trim())) {
    const [, name = "", value = ""] = /^\s*(\w+)\s*=(.*)$/s.exec(part) ?? [];
    // An attribute that was passed over in silence might have asked for TLS.
    if (!Object.hasOwn(known, name)) {
      const names = Object.keys(known).join(", ");
      throw new SessionError("config", `this data source may only set ${names}: for more, pass a client of your own`);
    }
    const ours = known[name];
    if (ours) attributes[ours] = value.trim().replace(/^(["'])(.*)\1$/s, "$2");
  }
  return attributes;
}
