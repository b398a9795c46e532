// What every build of `edgesession/secure` exports, besides `createSessions`.

export * from "../public.js";
export type { CsrfOptions, DeviceBoundOptions, SecureOptions, Theft } from "./options.js";
