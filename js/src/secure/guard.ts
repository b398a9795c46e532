// What the security options do around a load: refusing a request, answering a device, and telling of a theft.

import { andThen } from "../core/awaitable.js";
import type { Call } from "../core/call.js";
import { JobHost } from "../core/host.js";
import type { Instance } from "../core/instance.js";
import type { SessionState } from "../core/state.js";
import type { Awaitable } from "../driver.js";
import { SessionError } from "../error.js";
import { mayBeIntercepted, type NodeRequest, type WholeNodeResponse } from "../http.js";
import { type ManagerContext, type OpenOptions, scopeOf } from "../sessions.js";
import type { Job } from "../wasm/core.js";
import type { Manager, Reply, Session } from "../wasm/secure.js";
import type { SecureOptions } from "./options.js";
import { WholeRequest } from "./request.js";

const P256 = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

class VerifyingHost extends JobHost {
  verify(...views: [Uint8Array, Uint8Array, Uint8Array]): Call<boolean, boolean> {
    const [point, message, signature] = [views[0].slice(), views[1].slice(), views[2].slice()];
    return this.note(async () => {
      // It fails for a point that is not on the curve.
      const key = await crypto.subtle.importKey("raw", point, P256, false, ["verify"]).catch(() => undefined);
      return key !== undefined && crypto.subtle.verify(P256, key, signature, message);
    });
  }
}

/** @internal */
export class Guard {
  readonly checksOrigin: boolean;
  readonly bindsDevices: boolean;
  readonly #onTheft: SecureOptions["onTheft"];

  constructor(checksOrigin: boolean, bindsDevices: boolean, onTheft: SecureOptions["onTheft"]) {
    this.checksOrigin = checksOrigin;
    this.bindsDevices = bindsDevices;
    this.#onTheft = onTheft;
  }

  /** `state.find`, unless `csrf` refuses the request. So a request that nobody has intercepted still gets nothing. */
  find(state: SessionState, load: (instance: Instance) => Job, options?: OpenOptions): Awaitable<unknown> {
    const { core, settings } = state.context;
    const request = state.request?.source;
    if (this.checksOrigin && request && options?.csrf !== false && mayBeIntercepted(request)) {
      try {
        core.ask((instance) => (instance.manager(settings) as Manager).checkOrigin(new WholeRequest(request)));
      } catch (error) {
        // Frameworks answer an error with its status.
        throw Object(error).code === "forbidden" ? Object.assign(error as object, { status: 403 }) : error;
      }
    }
    const found = state.find(load);
    return this.#onTheft ? andThen(found, () => this.#tellOfTheft(state)) : found;
  }

  #tellOfTheft(state: SessionState): Awaitable<unknown> {
    const found = state.use((core) => (core as Session).theft());
    if (!found) return undefined;
    const [handle, user, label] = found;
    const theft = { handle, user: user ?? undefined, label: label ?? undefined, request: state.request?.source };
    const report = (cause: unknown): void =>
      state.report(new SessionError("invalid", 'the "onTheft" function failed: see the cause', { cause }));
    return Promise.resolve(theft).then(this.#onTheft).catch(report);
  }

  /** The core's reply to a request that is not the application's to answer. */
  reply(context: ManagerContext, request: Request | NodeRequest): Awaitable<Reply | null> {
    if (!(this.checksOrigin || this.bindsDevices) || !mayBeIntercepted(request)) return null;
    const [path, domain] = [scopeOf(context, "path", request), scopeOf(context, "domain", request)];
    const [host, head] = [new VerifyingHost(context), new WholeRequest(request)];
    return host.run(
      (instance) => (instance.manager(context.settings) as Manager).intercept(host, head, path, domain),
      (job) => job.intoResult(),
    );
  }

  /** That reply as a response. */
  answer(context: ManagerContext, request: Request, options?: OpenOptions): Awaitable<Response | undefined> {
    if (options?.csrf === false) return undefined;
    return andThen(this.reply(context, request), (reply) =>
      reply ? new Response(reply[2], { status: reply[0], headers: reply[1] }) : undefined,
    );
  }

  /** `answer`, or with a Node response that one, once the reply is written to it. */
  intercept(
    context: ManagerContext,
    request: Request | NodeRequest,
    response?: WholeNodeResponse,
  ): Awaitable<object | undefined> {
    if (!response) return this.answer(context, request as Request);
    return andThen(this.reply(context, request), (reply) => {
      if (!reply) return undefined;
      const [status, headers, body] = reply;
      response.statusCode = status;
      for (const [name, value] of headers) response.setHeader(name, value);
      response.end(body);
      return response;
    });
  }
}
