/** What went wrong. `docs/api.md` says what to do about each. */
export type SessionErrorCode =
  | "config"
  | "invalid"
  | "limit"
  | "store"
  | "timeout"
  | "contention"
  | "gone"
  | "deleted"
  | "empty"
  | "committed"
  | "damaged"
  | "format"
  | "unsupported"
  | "internal"
  | "forbidden";

/** Every error of this package. Its message holds no session id and no secret. */
export class SessionError extends Error {
  override readonly name = "SessionError";
  readonly code: SessionErrorCode;

  constructor(code: SessionErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

// A bundler may put several copies of this class in one process, as Next.js does. A subclass keeps the usual test.
Object.defineProperty(SessionError, Symbol.hasInstance, {
  value(this: typeof SessionError, value: Error | undefined): boolean {
    return this === SessionError ? value?.name === "SessionError" : Function[Symbol.hasInstance].call(this, value);
  },
});
