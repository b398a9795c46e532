// Requests and responses, of the Fetch API and of Node, as the core needs them.

import { SessionError } from "./error.js";
import type { RequestHead, ResponseHead } from "./wasm/core.js";

/** The parts of Node's `IncomingMessage` that are used. */
export interface NodeRequest {
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly url?: string | undefined;
  readonly socket?: { readonly remoteAddress?: string | undefined } | null;
}

/** A framework's cookies, such as Next's `await cookies()`. */
export interface CookieStore {
  getAll(): readonly { name: string; value: string }[];
}

/** The parts of Node's `ServerResponse` that are used. */
export interface NodeResponse {
  readonly headersSent: boolean;
  getHeader(name: string): string | number | readonly string[] | undefined;
  setHeader(name: string, value: string | readonly string[]): unknown;
  removeHeader(name: string): void;
  getHeaderNames?(): string[];
}

/** The same, for a response that is written whole. */
export interface WholeNodeResponse extends NodeResponse {
  statusCode: number;
  end(body: string): unknown;
}

/** The methods of `Headers` that the core reads through. */
export interface HeaderReader {
  get(name: string): string | null;
  keys(): Iterable<string> | undefined;
  getSetCookie(): string[];
}

/** The methods of `Headers` that the core's edits call. */
export interface HeaderTarget extends HeaderReader {
  set(name: string, value: string): void;
  append(name: string, value: string): void;
  delete(name: string): void;
}

/** @internal */
export type HeaderEdit = import("./wasm/core.js").HeaderEdit;

/** @internal */
export function responseHead(headers: HeaderReader): ResponseHead {
  return {
    get: (name) => headers.get(name),
    names() {
      const names = headers.keys();
      return names ? [...names] : null;
    },
    // Workers has it from compatibility date 2023-03-01.
    cookies: () => headers.getSetCookie?.() ?? [],
  };
}

export function isFetchRequest(request: Request | NodeRequest): request is Request {
  return typeof request.headers.get === "function";
}

/** @internal False for the requests that the core always lets through, so that they cost no call and need no manager. */
export function mayBeIntercepted(request: Request | NodeRequest): boolean {
  const { method } = request as Request;
  if (method !== "GET") return method !== "HEAD";
  return isFetchRequest(request) ? request.headers.has("upgrade") : request.headers.upgrade !== undefined;
}

type Field = string | number | readonly string[] | undefined;

export function joined(field: Field, divider = ", "): string | null {
  return typeof field === "object" ? field.join(divider) : field === undefined ? null : String(field);
}

export function listed(field: Field): string[] {
  return [field ?? []].flat().map(String);
}

/** @internal The Cookie header that a framework's cookies stand for. */
export function cookieHeader(store: CookieStore): string {
  return store
    .getAll()
    .map(({ name, value }) => `${encodeURI(name)}=${encodeURIComponent(value)}`)
    .join("; ");
}

/** Headers or cookies alone count as a request for `/`. Next's headers have a `headers` of their own. */
function requestOf(source: Request | NodeRequest | Headers | CookieStore): Request | NodeRequest {
  if ((source as Headers).append) return { headers: source, url: "/" } as Request;
  if (!(source as CookieStore).getAll) return source as Request;
  return requestOf(new Headers({ cookie: cookieHeader(source as CookieStore) }));
}

/** @internal One way to read any kind of request. */
export class RequestView implements RequestHead {
  readonly source: Request | NodeRequest;

  constructor(given: Request | NodeRequest | Headers | CookieStore) {
    const source = requestOf(given);
    if (typeof source.headers !== "object" || source.headers === null) {
      throw new SessionError("invalid", "a session comes from a request, its headers or cookies, or an id");
    }
    this.source = source;
  }

  header(name: string): string | null {
    const { source } = this;
    if (isFetchRequest(source)) return source.headers.get(name);
    const field = source.headers[name] ?? (name === "host" ? source.headers[":authority"] : undefined);
    return typeof field === "function" ? null : joined(field, name === "cookie" ? "; " : ", ");
  }

  query(): URLSearchParams {
    return new URLSearchParams(/^[^?#]*(\?[^#]*)/.exec(this.url())?.[1]);
  }

  queryValues(name: string): string[] {
    return this.query().getAll(name);
  }

  url(): string {
    const { source } = this;
    if (isFetchRequest(source)) return source.url;
    const isEncrypted = (source.socket as { encrypted?: boolean } | undefined)?.encrypted;
    return (isEncrypted ? `https://${this.header("host")}` : "") + (source.url ?? "/");
  }
}

/** A Node response's headers. */
export class NodeHeaders implements HeaderTarget {
  readonly #response: NodeResponse;

  constructor(response: NodeResponse) {
    this.#response = response;
  }

  get(name: string): string | null {
    return joined(this.#response.getHeader(name));
  }

  keys(): string[] | undefined {
    return this.#response.getHeaderNames?.();
  }

  getSetCookie(): string[] {
    return listed(this.#response.getHeader("set-cookie"));
  }

  set(name: string, value: string): void {
    this.#response.setHeader(name, value);
  }

  append(name: string, value: string): void {
    this.#response.setHeader(name, [...listed(this.#response.getHeader(name)), value]);
  }

  delete(name: string): void {
    this.#response.removeHeader(name);
  }
}

/** @internal */
export function applyEdits(headers: HeaderTarget, edits: readonly HeaderEdit[]): void {
  for (const [method, name, value] of edits) headers[method](name, value);
}

/** @internal The response with these edits: itself where that is possible and safe, and otherwise a copy. */
export function editedResponse(response: Response, edits: readonly HeaderEdit[]): Response {
  // A response with no body can be a constant that every visitor gets.
  const mayBeShared = response.body === null && edits.some(([, name]) => name !== "vary");
  if (!mayBeShared) {
    try {
      applyEdits(response.headers, edits);
      return response;
    } catch {
      // Its headers are immutable.
    }
  }
  if (response.status === 0) return response;
  const copy = new Response(response.body, response);
  applyEdits(copy.headers, edits);
  return copy;
}
