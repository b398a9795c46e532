import { SessionError } from "../error.js";

/** Refuses a binding that is missing or of another kind, which would otherwise fail in the first request. */
export function checkBinding(binding: unknown, method: string, need: string): void {
  if (typeof (binding as Record<string, unknown> | null | undefined)?.[method] !== "function") {
    throw new SessionError("config", `${need}: check the binding's name and kind in the Wrangler configuration`);
  }
}
