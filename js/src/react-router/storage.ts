// React Router's own `SessionStorage`, for applications that are written against it.

import { finishWithCookie, UNUSED_COOKIE } from "../cookie.js";
import { SessionError } from "../error.js";
import { type Manager, managerOf } from "../frameworks/manager.js";
import { type Session, type SessionData, stateOf } from "../session.js";
import { contextOf } from "../sessions.js";

type Name<Data> = keyof Data & string;

export interface RouterSession<Data extends object = SessionData, Flash extends object = Data> {
  /** Empty until the session is stored. */
  readonly id: string;
  readonly data: Partial<Data & { [Key in keyof Flash as `__flash_${Key & string}__`]: Flash[Key] }>;
  /** The same session with this package's own interface: `update`, `login` and the rest. */
  readonly fullSession: Session<Data>;
  has(name: Name<Data> | Name<Flash>): boolean;
  get<Key extends Name<Data> | Name<Flash>>(
    name: Key,
  ): (Key extends keyof Data ? Data[Key] : undefined) | (Key extends keyof Flash ? Flash[Key] : undefined) | undefined;
  set<Key extends Name<Data>>(name: Key, value: Data[Key]): void;
  /** Sets a value that the first `get` clears. */
  flash<Key extends Name<Flash>>(name: Key, value: Flash[Key]): void;
  unset(name: Name<Data> | Name<Flash>): void;
}

/** An application may have typed it as React Router's own `Session`. */
type Given<Data extends object, Flash extends object> = Omit<RouterSession<Data, Flash>, "fullSession">;

/** Either one becomes the session's idle limit. */
export interface CommitOptions {
  /** In seconds. */
  maxAge?: number | undefined;
  expires?: Date | undefined;
}

export interface SessionStorage<Data extends object = SessionData, Flash extends object = Data> {
  /** Takes a Cookie header, or better the request, which also tells its host and its address. */
  getSession(source?: string | Request | null): Promise<RouterSession<Data, Flash>>;
  /** Saves the changes, and gives a Set-Cookie header. */
  commitSession(session: Given<Data, Flash>, options?: CommitOptions): Promise<string>;
  destroySession(session: Given<Data, Flash>): Promise<string>;
}

const flashOf = (name: string): string => `__flash_${name}__`;

/** The sessions that their own request has stored. */
const created = new WeakSet<object>();

function routerSession(session: Session): RouterSession {
  return {
    fullSession: session,
    get id() {
      return session.isNew && !created.has(session) ? "" : (session.id ?? "");
    },
    get data() {
      return Object.fromEntries(session.isEmpty ? [] : session.keys().map((name) => [name, session.get(name)]));
    },
    has: (name) => session.has(name) || session.has(flashOf(name)),
    get: (name) => (session.has(name) ? session.get(name) : session.take(flashOf(name))) as never,
    set: (name, value) => session.set(name, value),
    flash: (name, value) => session.set(flashOf(name), value),
    unset: (name) => session.clear([name, flashOf(name)]),
  };
}

function fullSessionOf(session: object): Session {
  const { fullSession } = Object(session) as Partial<RouterSession>;
  if (fullSession) return fullSession;
  throw new SessionError("invalid", "a session from this storage's getSession() is needed: was it awaited?");
}

function checkNone(options: object | undefined, method: string): void {
  const [name] = Object.entries(options ?? {}).find(([, value]) => value !== undefined) ?? [];
  if (name) throw new SessionError("config", `${method} has no option "${name}": give it to the manager's cookie`);
}

async function commit(session: Session): Promise<string> {
  const field = await finishWithCookie(session);
  if (field) created.add(session);
  // The application sends whatever it gets, and the session's own cookie could replace that of a later login.
  return field ?? `${UNUSED_COOKIE}=; Path=/; Max-Age=0`;
}

/** What `createCookieSessionStorage` gives, with parallel writes kept and a logout that holds. */
export function sessionStorage<Data extends object = SessionData, Flash extends object = Data>(
  sessions: Manager<Data>,
): SessionStorage<Data, Flash> {
  const manager = managerOf(sessions as Manager);
  const storage: SessionStorage = {
    async getSession(source) {
      if (typeof source === "string" && contextOf(manager()).guard?.checksOrigin) {
        throw new SessionError("config", "csrf cannot judge a Cookie header alone: pass getSession the request");
      }
      const session = await manager().open(typeof source === "string" ? new Headers({ cookie: source }) : source);
      // A loader that only reads never commits, and must still keep its session alive.
      if (!session.isNew) await session.flush();
      return routerSession(session);
    },

    async commitSession(session, { maxAge, expires, ...rest } = {}) {
      const fullSession = fullSessionOf(session);
      checkNone(rest, "commitSession");
      const seconds = maxAge ?? (expires && Math.ceil(expires.getTime() / 1000) - stateOf(fullSession).now());
      if (seconds !== undefined && seconds <= 0) fullSession.delete();
      else if (seconds !== undefined) fullSession.expire(seconds);
      return commit(fullSession);
    },

    async destroySession(session, ...options: object[]) {
      const fullSession = fullSessionOf(session);
      checkNone(options[0], "destroySession");
      fullSession.delete();
      return commit(fullSession);
    },
  };
  return storage as unknown as SessionStorage<Data, Flash>;
}
