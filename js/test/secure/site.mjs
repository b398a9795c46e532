// A site whose manager has the security options.

import { createSessions } from "edgesession/secure";
import { Site } from "../core/site.mjs";

export const KEYS = ["a1", "b2", "c3"].map((byte) => byte.repeat(32));
export const USER = "customer@example.com";
export const signIn = (session) => session.login(USER);
export const count = (session) => session.update("count", (count = 0) => count + 1);

export class SecureSite extends Site {
  manager(options) {
    const clock = () => this.now * 1000;
    return createSessions({ driver: this.store, clock, onError: (error) => this.reported.push(error), ...options });
  }

  /** Drops what the store may drop. */
  sweep() {
    for (const [key, { bytes, dropAt }] of this.store.cells) {
      if (dropAt <= this.now) this.store.swap(key, bytes, undefined, { now: this.now });
    }
  }

  /** From now on the site runs with these options, as after a deploy. */
  deploy(options) {
    this.sessions = this.manager(options);
  }
}
