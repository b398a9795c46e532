// Sessions for the App Router of Next.js.

import { AsyncLocalStorage } from "node:async_hooks";
import { cookies, headers } from "next/headers.js";
import type { Awaitable, Driver } from "../driver.js";
import { type Manager, managerOf } from "../frameworks/manager.js";
import type { Session } from "../session.js";
import { contextOf, type OpenOptions, type Sessions } from "../sessions.js";
import { Phase } from "./phase.js";
import { type ReadonlySession, readOnly } from "./read-only.js";

export type { ReadonlySession };

export type SessionOptions = Pick<OpenOptions, "touch" | "csrf">;

export interface Adapter<Data extends object> {
  /** The request's session, to read. It is empty if there is none, and all calls of one render share one load. */
  getSession(options?: SessionOptions): Promise<ReadonlySession<Data>>;
  /**
   * Gives the session to `work`, and saves it when that returns or throws a redirect. In a Route Handler or the proxy,
   * return the response from `work`, so that it gets its cache headers.
   */
  withSession<Result>(work: (session: Session<Data>) => Awaitable<Result>, options?: SessionOptions): Promise<Result>;
  /** For the proxy, with `csrf` or `deviceBound`: the response to a request that must go no further. */
  intercept(request: Request): Promise<Response | undefined>;
}

/** Next evaluates a module once for its pages, once for its routes and once for its proxy. */
function shareMemory<Data extends object>(sessions: Sessions<Data>): Sessions<Data> {
  const context = contextOf(sessions);
  if (!context.driver.isInProcess) return sessions;
  const holder = globalThis as Record<symbol, Map<unknown, Driver> | undefined>;
  const key = Symbol.for("edgesession.memory");
  holder[key] ??= new Map();
  const { name } = context.settings.options;
  const driver = holder[key].get(name) ?? context.driver;
  holder[key].set(name, driver);
  Object.assign(context, { driver });
  return sessions;
}

export function session<Data extends object>(sessions: Manager<Data>): Adapter<Data> {
  const manager = managerOf(typeof sessions === "function" ? () => shareMemory(sessions()) : shareMemory(sessions));
  /** Next gives an action one cookie store, and the render after it another. */
  const phases = new WeakMap<object, Phase<Data>>();
  /** The `withSession` around the caller. */
  const enclosing = new AsyncLocalStorage<{ session: Session<Data> | undefined }>();

  async function currentPhase(): Promise<Phase<Data>> {
    const [store, head] = await Promise.all([cookies(), headers()]);
    const phase = phases.get(store) ?? new Phase(manager(), store, head);
    phases.set(store, phase);
    return phase;
  }

  return {
    intercept: async (request) => manager().intercept(request),

    async getSession(options) {
      return readOnly(enclosing.getStore()?.session ?? (await (await currentPhase()).read(options)));
    },

    async withSession(work, options) {
      const open = enclosing.getStore()?.session;
      if (open) return work(open);
      return (await currentPhase()).write(async (opened) => {
        const scope: { session: Session<Data> | undefined } = { session: opened };
        try {
          return await enclosing.run(scope, work, opened);
        } finally {
          scope.session = undefined;
        }
      }, options);
    },
  };
}
