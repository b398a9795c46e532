// `edgesession/perl`: sessions in a store that a Perl application shares through CGI::Session.

import { creator } from "../create.js";
import { SessionError } from "../error.js";
import type { Interval, SessionsOptions } from "../options.js";
import { type SecureOptions, security } from "../secure/options.js";
import type { SessionData } from "../session.js";
import { contextOf, type Sessions } from "../sessions.js";
import { type PerlArguments, text } from "./arguments.js";
import { core } from "./core.js";
import { DRIVER_CHOICES, perlDriver } from "./drivers.js";
import { Locks } from "./locks.js";

export { SessionError } from "../error.js";
export type { PerlArguments } from "./arguments.js";

/** The main entry's options, but for those that would lock Perl out. */
export interface PerlOptions
  extends Omit<SessionsOptions, "serializer" | "secrets" | "hashIds" | "abandonAfter">,
    Pick<SecureOptions, "csrf"> {
  /** `default` is Data::Dumper. */
  serializer?: "default" | "storable" | "freezethaw" | undefined;
  /** The idle limit of a session that has no limit. By default there is none, as in Perl. */
  abandonAfter?: Interval | undefined;
}

/** Builds a manager, synchronously and with no I/O. `Data` types the values of its sessions. */
export interface CreatePerlSessions {
  <Data extends object = SessionData>(options?: PerlOptions): Sessions<Data>;
  /** The first and third arguments of Perl's `CGI::Session->new`, and further options. */
  <Data extends object = SessionData>(
    dsn: string | null | undefined,
    args?: PerlArguments | null,
    options?: PerlOptions,
  ): Sessions<Data>;
}

function refuse(isWrong: unknown, message: string): void {
  if (isWrong) throw new SessionError("config", message);
}

function create(first?: PerlOptions | string | null, args?: PerlArguments | null, options?: PerlOptions): object {
  const locks = new Locks(!args?.NoFlock);
  const columnType = text(args ?? {}, "ColumnType")?.toLowerCase();
  // These two count with any driver, and are followed here.
  const others =
    args?.NoFlock === undefined && !columnType ? args : { ...args, NoFlock: undefined, ColumnType: undefined };
  let driverName: string | undefined;

  const sessions = creator({
    core,
    security,
    choices: DRIVER_CHOICES,
    driver(name = "file", given) {
      driverName = name;
      return perlDriver(name, given, locks);
    },
    adjust({ serializer = "default", abandonAfter = 0, ...rest }) {
      refuse(rest.hashIds, '"hashIds": Perl stores each session under its id');
      refuse("serializer.name" in rest, '"serializer": Perl reads only default, storable and freezethaw');
      refuse(driverName && `${rest.id}`.toLowerCase() === "incr" && !rest.IDFile, "id:incr needs the argument IDFile");
      const isText = driverName === "postgresql" ? columnType !== "binary" : columnType === "text";
      return { ...rest, abandonAfter, serializer: [serializer, isText] };
    },
  })(first as string, others, options as SessionsOptions);
  locks.patience = contextOf(sessions).timeout;
  return sessions;
}

export const createSessions: CreatePerlSessions = create as CreatePerlSessions;
