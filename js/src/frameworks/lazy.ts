// A request's session that is opened when it is first asked for, so a page that never asks is left as it is.

import { hasTicket } from "../cookie.js";
import { SessionError } from "../error.js";
import { editedResponse, type HeaderEdit, type HeaderReader, type NodeRequest } from "../http.js";
import { type Session, stateOf } from "../session.js";
import { begin, commitEdits, contextOf, isResponse, type Sessions } from "../sessions.js";
import type { CarryOut, Host } from "./host.js";
import { hosted } from "./logout.js";
import { discardBody } from "./withdrawal.js";

/** What a framework tells of one request. Its functions are called only if the session is asked for. */
export interface Visit<Data extends object> {
  readonly manager: () => Sessions<Data>;
  readonly source: Request | NodeRequest;
  /** The client's address. It may throw where the framework has none. */
  readonly address?: () => string | undefined;
  readonly touch: () => boolean | undefined;
  /** Calls back when the client has left. By default the request's signal tells. */
  readonly whenAbandoned?: (callback: () => void) => void;
  /** Whether the server has made the request to itself, and would present a new ticket before the browser has it. */
  readonly isInternal?: boolean | undefined;
  /** Where to ask for the session in time. */
  readonly advice: string;
}

function addressOf({ address }: Pick<Visit<object>, "address">): string | undefined {
  try {
    return address?.() || undefined;
  } catch {
    return undefined;
  }
}

export class LazySession<Data extends object> implements Host {
  owesLogout = false;
  /** Whether the response is being saved, or has left. */
  isOver = false;
  readonly visit: Visit<Data>;
  #opening: Promise<Session<Data>> | undefined;
  #session: Session<Data> | undefined;

  constructor(visit: Visit<Data>) {
    this.visit = visit;
  }

  /** The session, once it has been opened. */
  get session(): Session<Data> | undefined {
    return this.#session;
  }

  open(): Promise<Session<Data>> {
    this.#opening ??= this.#begin();
    return this.#opening;
  }

  /** The headers have not said that the page is private, so a shared cache could keep this visitor's values. */
  tooLate(): SessionError {
    return new SessionError(
      "committed",
      `the session was first asked for after the headers had left: ${this.visit.advice}`,
    );
  }

  async #begin(): Promise<Session<Data>> {
    if (this.isOver) throw this.tooLate();
    const { manager, source, touch } = this.visit;
    const context = contextOf(manager());
    const remoteAddr = context.hasOwnAddress ? undefined : addressOf(this.visit);
    this.#session = hosted(await begin<Data>(context, "open", source, { remoteAddr, touch: touch() }), this);
    return this.#session;
  }

  watchResponse(carryOut: CarryOut): void {
    const { source, whenAbandoned } = this.visit;
    const { signal } = source as Partial<Request>;
    if (this.isOver || signal?.aborted) queueMicrotask(carryOut);
    else if (whenAbandoned) whenAbandoned(carryOut);
    else signal?.addEventListener("abort", carryOut);
  }

  /** Saves the session. After a failure it saves only a logout, and fails no further. */
  async save(hasFailed: boolean): Promise<void> {
    this.isOver = true;
    // Whoever asked for it has met that error.
    const session = await this.#opening?.catch(() => {});
    if (!session) return;
    const state = stateOf(session);
    this.owesLogout = false;
    try {
      if (hasFailed) await state.abort();
      await state.commit();
    } catch (error) {
      if (!hasFailed) throw error;
      state.report(error);
    }
  }

  /** The edits that a response with these headers needs, after `save`. */
  editsFor(headers: HeaderReader): readonly HeaderEdit[] {
    const edits = this.#session ? commitEdits(stateOf(this.#session), headers) : [];
    return this.visit.isInternal ? edits.filter(([, , value]) => !hasTicket(value)) : edits;
  }

  /** Runs the rest of the request, and saves the session. These frameworks turn a handler's error into a 500. */
  async respond(next: () => Promise<Response> | Response): Promise<Response> {
    let response: Response;
    try {
      response = await next();
    } catch (thrown) {
      if (isResponse(thrown)) throw await this.respond(() => thrown);
      if (!this.isOver) await this.save(true);
      throw thrown;
    }
    try {
      await this.save(response.status >= 500);
    } catch (error) {
      discardBody(response.body);
      throw error;
    }
    return this.#session ? editedResponse(response, this.editsFor(response.headers)) : response;
  }
}
