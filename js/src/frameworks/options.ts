// The options that every adapter takes.

import { SessionError } from "../error.js";

export interface AdapterOptions<Request> {
  /** Return false for a request that must not keep its session alive, such as a poll. */
  touch?: ((request: Request) => boolean) | undefined;
}

/** Refuses an option that would otherwise be ignored, such as a secret that was meant for the manager. */
export function checkOptions(options: AdapterOptions<never>, ...further: string[]): void {
  const known = ["touch", ...further];
  if (typeof options !== "object" || options === null) {
    throw new SessionError("config", "session() takes a manager and an object of options");
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const advice = `it takes ${known.join(", ")}; the store, cookie, limits and secrets go to createSessions()`;
    throw new SessionError("config", `session() has no option "${unknown}": ${advice}`);
  }
  if (options.touch !== undefined && typeof options.touch !== "function") {
    throw new SessionError("config", `"touch": must be a function`);
  }
}
