// The drivers that a DSN can name in Node.

import type { Driver, DsnArguments } from "../driver.js";

export const DRIVER_CHOICES = "memory";

/** The driver of this name or, with no name, the default; undefined if there is none. */
export function namedDriver(_name: string | undefined, _args: DsnArguments): Driver | undefined {
  return undefined;
}
