// What every build of the main entry exports, besides `createSessions`.

export { type Cookie, type CookieAttributes, commitCookie } from "./cookie.js";
export type { CreateSessions } from "./create.js";
export type { Awaitable, Driver, DsnArguments, ListQuery, Page, WriteTimes } from "./driver.js";
export { SessionError, type SessionErrorCode } from "./error.js";
export type { FindOptions, FindResult } from "./find.js";
export type { CookieStore, NodeRequest, NodeResponse, WholeNodeResponse } from "./http.js";
export { memory } from "./memory.js";
export type { CookieOptions, IdGenerator, Interval, PerRequest, Serializer, SessionsOptions } from "./options.js";
export type { Query } from "./query.js";
export type { Session, SessionData, SessionFields } from "./session.js";
export type { Device, OpenOptions, Sessions, Source } from "./sessions.js";
