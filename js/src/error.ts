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
  | "internal";

/** Every error of this package. Its message holds no session id and no secret. */
export class SessionError extends Error {
  override readonly name = "SessionError";
  readonly code: SessionErrorCode;

  constructor(code: SessionErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}
