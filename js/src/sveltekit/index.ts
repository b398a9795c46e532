// Sessions for SvelteKit.

import { type CookieAttributes, cookieParts, finishWithCookie, hasTicket } from "../cookie.js";
import { mount } from "../frameworks/locals.js";
import { intercepting, type Manager, managerOf } from "../frameworks/manager.js";
import { type AdapterOptions, checkOptions } from "../frameworks/options.js";

export type { SessionLocals } from "../frameworks/locals.js";

/** The parts of SvelteKit's `RequestEvent` that are used, and its URL. */
export interface RequestEvent {
  readonly request: Request;
  readonly url: URL;
  readonly locals: object;
  readonly isSubRequest?: boolean;
  readonly cookies: { set(name: string, value: string, attributes: CookieAttributes): void };
  getClientAddress(): string;
}

export type SessionOptions = AdapterOptions<RequestEvent>;

export type Handle = <Event extends RequestEvent>(input: {
  event: Event;
  resolve: (event: Event) => Response | Promise<Response>;
}) => Promise<Response>;

/** What `redirect()` throws. */
function isRedirect(thrown: unknown): boolean {
  const { status, location } = Object(thrown);
  return status >= 300 && status < 400 && typeof location === "string";
}

/** A `handle` hook that gives each request `locals.session()`, and saves that session before the response leaves. */
export function session<Data extends object>(sessions: Manager<Data>, options: SessionOptions = {}): Handle {
  const manager = managerOf(sessions);
  checkOptions(options);

  const respond: Handle = async ({ event, resolve }) => {
    const [lazy, isNew] = mount(event.locals, sessions, {
      manager,
      source: event.request,
      address: () => event.getClientAddress(),
      touch: () => options.touch?.(event),
      isInternal: event.isSubRequest,
      advice: "await locals.session() in the load function itself, and not in a promise that it streams",
    });
    if (!isNew) return resolve(event);
    return lazy.respond(async () => {
      try {
        return await resolve(event);
      } catch (thrown) {
        if (!isRedirect(thrown)) throw thrown;
        // A later hook threw it. SvelteKit builds that response after this hook, with the event's cookies.
        await lazy.save(false);
        const field = lazy.session && (await finishWithCookie(lazy.session));
        const cookie = field && !(event.isSubRequest && hasTicket(field)) && cookieParts(field);
        if (cookie) event.cookies.set(cookie.name, cookie.value, cookie.attributes);
        throw thrown;
      }
    });
  };
  return async (input) => intercepting(manager, input.event.request, () => respond(input));
}
