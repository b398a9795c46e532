// Withdrawing a response whose session could not be saved.

/** Headers that describe a response whose session was not saved, and would be false of the error that replaces it. */
export const WITHDRAWN_HEADERS: readonly string[] = [
  "accept-ranges",
  "cache-control",
  "cdn-cache-control",
  "cloudflare-cdn-cache-control",
  "content-disposition",
  "content-encoding",
  "content-language",
  "content-length",
  "content-location",
  "content-range",
  "content-type",
  "etag",
  "expires",
  "last-modified",
  "location",
  "refresh",
  "surrogate-control",
  "transfer-encoding",
];

interface Stream {
  on?(event: "error", listener: () => void): unknown;
  destroy?(): unknown;
  cancel?(): Promise<unknown>;
}

/** Closes a withdrawn response's body, if it is a stream of either kind. */
export function discardBody(body: unknown): void {
  const stream = body as Stream | null | undefined;
  const ignore = (): void => {};
  if (typeof stream?.on === "function") {
    stream.on("error", ignore);
    stream.destroy?.();
  } else if (typeof stream?.cancel === "function") {
    // Node's `Readable.toWeb` ends the process if it is cancelled in the turn that made it.
    setTimeout(() => stream.cancel?.().catch(ignore), 0);
  }
}
