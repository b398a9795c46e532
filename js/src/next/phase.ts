// One phase of a request in Next.js: its proxy, its action or route, or its render. A render can set no cookie.

import type { CookieStore } from "next/headers.js";
import { type Cookie, cookieField, cookieParts, finishWithCookie, hasTicket, UNUSED_COOKIE } from "../cookie.js";
import { SessionError } from "../error.js";
import { discardBody } from "../frameworks/withdrawal.js";
import { cookieHeader, editedResponse, type HeaderEdit } from "../http.js";
import { type Session, stateOf } from "../session.js";
import { begin, contextOf, finish, isResponse, type OpenOptions, type Sessions } from "../sessions.js";

type Work<Data extends object, Result> = (session: Session<Data>) => Promise<Result>;
type Options = Pick<OpenOptions, "touch" | "csrf"> | undefined;

/** What Next sends with a dynamic page. */
const UNCACHED = "private, no-cache, no-store, max-age=0, must-revalidate";

/** `notFound()` and its like count as failures, since a Route Handler sends no cookie with them. */
const isRedirect = (thrown: unknown): boolean => /^NEXT_REDIRECT;/.test(Object(thrown).digest);

/** The proxy's `next()` or `rewrite()`, whose headers replace those of the page that follows. */
const isPassedOn = ({ headers }: Response): boolean =>
  headers.has("x-middleware-next") || headers.has("x-middleware-rewrite");

function setCookie(store: Pick<CookieStore, "set">, { name, value, attributes }: Cookie): void {
  // Next drops a Max-Age of 0 wherever it parses its own cookie again.
  store.set(name, value, attributes.maxAge === 0 ? { ...attributes, expires: new Date(0) } : attributes);
}

function withAdvice(error: unknown): unknown {
  if (!(error instanceof SessionError) || error.code !== "committed") return error;
  const advice = "start a session or change its id in a Server Action, a Route Handler or the proxy";
  return new SessionError("committed", `Next.js lets no cookie be set while a page renders: ${advice}`);
}

export class Phase<Data extends object> {
  readonly #sessions: Sessions<Data>;
  readonly #store: CookieStore;
  readonly #headers: Headers;
  /** The cookie that this phase has sent. */
  #sent: Cookie | undefined;
  #reading: Promise<Session<Data>> | undefined;
  #writing: Promise<unknown> = Promise.resolve();

  constructor(sessions: Sessions<Data>, store: CookieStore, headers: Headers) {
    this.#sessions = sessions;
    this.#store = store;
    this.#headers = headers;
  }

  /** In a render, Next puts one function that throws in the place of both. */
  get #canSetCookie(): boolean {
    return this.#store.set !== this.#store.delete;
  }

  async #begin(how: "open" | "load", options: Options): Promise<Session<Data>> {
    const context = contextOf(this.#sessions);
    const headers = new Headers([...this.#headers]);
    // The store has what an action or the proxy has set, and the header has every cookie of one name.
    const newest = { getAll: () => [...(this.#sent ? [this.#sent] : []), ...this.#store.getAll()] };
    headers.set("cookie", `${cookieHeader(newest)}; ${headers.get("cookie") ?? ""}`);
    // The last address is from the nearest proxy, or with none from Next itself.
    const forwarded = headers.get("x-forwarded-for")?.split(",").at(-1)?.trim();
    const remoteAddr = context.hasOwnAddress ? undefined : forwarded;
    return begin(context, how, headers, { remoteAddr, touch: options?.touch, csrf: options?.csrf });
  }

  read(options: Options): Promise<Session<Data>> {
    this.#reading ??= this.#begin("load", options).then(async (session) => {
      await stateOf(session).commit();
      return session;
    });
    return this.#reading;
  }

  /** Calls take turns, so that two of them do not start a session each. */
  write<Result>(work: Work<Data, Result>, options: Options): Promise<Result> {
    const run = async (): Promise<Result> => {
      const session = await this.#begin("open", options);
      try {
        return await (this.#canSetCookie ? this.#run(session, work) : this.#runInRender(session, work));
      } finally {
        this.#reading = undefined;
      }
    };
    const result = this.#writing.then(run, run);
    this.#writing = result;
    return result;
  }

  async #run<Result>(session: Session<Data>, work: Work<Data, Result>): Promise<Result> {
    let result: Result;
    try {
      result = await work(session);
    } catch (thrown) {
      if (isResponse(thrown)) throw await this.#save(session, thrown);
      if (isRedirect(thrown)) await this.#save(session, undefined);
      else await this.#abort(session);
      throw thrown;
    }
    try {
      return await this.#save(session, result);
    } catch (error) {
      if (isResponse(result)) discardBody(result.body);
      throw error;
    }
  }

  async #abort(session: Session<Data>): Promise<void> {
    await this.#sessions.abort(session);
    try {
      const field = await finishWithCookie(session);
      if (field && !hasTicket(field)) this.#send(this.#store, field);
    } catch (error) {
      stateOf(session).report(error);
    }
  }

  #send(store: Pick<CookieStore, "set">, field: string): void {
    this.#sent = cookieParts(field);
    setCookie(store, this.#sent);
  }

  async #save<Result>(session: Session<Data>, result: Result): Promise<Result> {
    const hasChanged = stateOf(session).use((core) => core.changesMade()) > 0;
    const response = isResponse(result) ? result : undefined;
    const head = new Headers(response?.headers);
    head.delete("set-cookie");
    const edits = response ? await finish(session, head) : [];
    const field = response ? cookieField(edits) : await finishWithCookie(session);
    // Only a NextResponse's own cookies reach the page that follows the proxy.
    const { cookies = this.#store } = (response ?? {}) as { cookies?: CookieStore };
    // Next would present a ticket from its store to the page that follows, before the browser has it.
    if (field && !hasTicket(field)) this.#send(cookies, field);
    // Next renders the page again after an action only if that has set some cookie.
    else if (hasChanged && this.#headers.has("next-action")) this.#store.delete(UNUSED_COOKIE);
    if (!response) return result;
    const strict = (edit: HeaderEdit): HeaderEdit =>
      edit[1] === "cache-control" && edit[2] === "private" && isPassedOn(response) ? ["set", edit[1], UNCACHED] : edit;
    return editedResponse(
      response,
      edits.filter(([, name, value]) => name !== "set-cookie" || hasTicket(value)).map(strict),
    ) as Result;
  }

  /** The session is committed first, so the core refuses whatever would need a cookie. */
  async #runInRender<Result>(session: Session<Data>, work: Work<Data, Result>): Promise<Result> {
    const state = stateOf(session);
    const flush = (): Promise<void> =>
      session.flush().catch((error: unknown) => {
        if (!(error instanceof SessionError) || error.code !== "gone") throw withAdvice(error);
        state.report(error);
      });
    await state.commit();
    let result: Result;
    try {
      result = await work(session);
    } catch (thrown) {
      await (isRedirect(thrown) ? flush() : this.#sessions.abort(session));
      throw withAdvice(thrown);
    }
    await flush();
    return result;
  }
}
