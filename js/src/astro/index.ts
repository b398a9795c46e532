// Sessions for Astro.

import { mount } from "../frameworks/locals.js";
import { intercepting, type Manager, managerOf } from "../frameworks/manager.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";
import { discardBody } from "../frameworks/withdrawal.js";
import { AstroSession, facadeOf } from "./facade.js";

export type { SessionLocals } from "../frameworks/locals.js";

/** The parts of Astro's `APIContext` that are used, and its URL. */
export interface Context {
  readonly request: Request;
  readonly url: URL;
  readonly locals: object;
  readonly clientAddress: string;
}

export type SessionOptions = AdapterOptions<Context>;

export type Middleware = (context: Context, next: () => Promise<Response>) => Promise<Response>;

interface FetchState {
  provide(name: string, provider: { create(): unknown }): void;
}

/** Pages get their `Astro.session` from the request's state, and endpoints and actions from the context. */
function provide(context: Context, facade: object): void {
  const state: FetchState | undefined = Reflect.get(context, Symbol.for("astro.fetchState"));
  state?.provide("session", { create: () => facade });
  Object.defineProperty(context, "session", { value: facade, configurable: true, enumerable: true });
}

/** Middleware that serves `Astro.session` and `Astro.locals.session()`, and saves before the response leaves. */
export function session<Data extends object>(sessions: Manager<Data>, options: SessionOptions = {}): Middleware {
  const manager = managerOf(sessions);
  checkOptions(options);

  const respond: Middleware = async (context, next) => {
    const [lazy, isNew] = mount(context.locals, sessions, {
      manager,
      source: context.request,
      address: () => context.clientAddress,
      touch: () => options.touch?.(context),
      advice: "await Astro.locals.session() in the page's own frontmatter or in middleware, before a component uses it",
    });
    const facade = facadeOf(lazy);
    provide(context, facade);
    if (!isNew) return next();
    return lazy.respond(async () => {
      let response: Response | undefined;
      try {
        response = await next();
      } finally {
        await AstroSession.settle(facade).catch((error: unknown) => {
          discardBody(response?.body);
          throw error;
        });
      }
      return response;
    });
  };
  return async (context, next) => intercepting(manager, context.request, () => respond(context, next));
}
