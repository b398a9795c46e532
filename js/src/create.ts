// Building a manager from options or a DSN, on any platform.

import { decode } from "./core/decode.js";
import { snapshot } from "./core/encode.js";
import type { Core, Settings } from "./core/instance.js";
import { ENVELOPE_NESTING } from "./core/wire.js";
import type { Driver, DsnArguments } from "./driver.js";
import { SessionError } from "./error.js";
import { type NodeRequest, RequestView } from "./http.js";
import { memory } from "./memory.js";
import { coreOptions, type Serializer, type SessionsOptions } from "./options.js";
import type { Guard } from "./secure/guard.js";
import type { SessionData } from "./session.js";
import { Sessions } from "./sessions.js";
import { checkArguments } from "./settings.js";

/** @internal What differs between the package's entries. */
export interface Platform {
  readonly core: Core;
  /** The drivers to choose from, for an error. */
  readonly choices: string;
  /** The driver that a DSN names or, with no name, the default; undefined if there is none. It checks `args`. */
  driver?(name: string | undefined, args: DsnArguments): Driver | undefined;
  /** A header that the platform sets to the client's address, and a client cannot. */
  readonly addressHeader?: string;
  /** Where the core has the security options: what they become for it, and the guard that they need. */
  security?(options: SessionsOptions): [flat: SessionsOptions, guard: Guard | undefined];
  /** Adjusts the options for the core. */
  adjust?(options: Record<string, unknown>): Record<string, unknown>;
}

/** Builds a manager, synchronously and with no I/O. `Data` types the values of its sessions. */
export interface CreateSessions<Options = SessionsOptions> {
  <Data extends object = SessionData>(options?: Options): Sessions<Data>;
  /** As in CGI::Session: `"driver:file;serializer:json;id:md5"`, the arguments of those parts, and further options. */
  <Data extends object = SessionData>(
    dsn: string | null | undefined,
    args?: DsnArguments | null,
    options?: Options,
  ): Sessions<Data>;
}

function withDsn(platform: Platform, dsn: string, args: DsnArguments, given: SessionsOptions): SessionsOptions {
  const { core } = platform;
  const [driver, serializer, id] = dsn ? core.ask(({ Manager }) => Manager.parseDsn(dsn)) : [];
  const options: Record<string, unknown> = { ...given };
  for (const [part, name] of Object.entries({ driver, serializer, id })) {
    if (name && options[part] !== undefined) {
      throw new SessionError("config", `"${part}" is given both in the DSN and in the options`);
    }
    if (name && part !== "driver") options[part] = name;
  }
  if (options.driver || driver === "memory") checkArguments(args, driver ? "driver:memory" : "the driver option");
  options.driver ??= driver === "memory" ? memory() : platform.driver?.(driver ?? undefined, args);
  if (!options.driver) core.ask(({ Manager }) => Manager.refuseDriver(driver, platform.choices));
  return options;
}

function noSecurity(options: SessionsOptions): [SessionsOptions, undefined] {
  for (const name of ["encryptionKeys", "rotate", "deviceBound", "csrf"]) {
    if ((options as Record<string, unknown>)[name] !== undefined) {
      throw new SessionError("config", `"${name}": import createSessions from edgesession/secure`);
    }
  }
  return [options, undefined];
}

/** A copy that the caller cannot change, since the core may need it again. */
function frozen(options: Record<string, unknown>): Record<string, unknown> {
  try {
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    return Object.fromEntries(given.map(([name, value]) => [name, decode(snapshot(name, value) as Uint8Array)]));
  } catch (cause) {
    throw new SessionError("config", `an option has the wrong type: ${(cause as Error).message}`);
  }
}

/** The user's serializer, as the core calls it. */
function onEncodings(serializer: Serializer): Settings["serializer"] {
  return {
    serialize(encoded) {
      try {
        const written = serializer.serialize(decode(encoded) as Record<string, unknown>);
        if (typeof written === "string") return new TextEncoder().encode(written);
        if (ArrayBuffer.isView(written)) return new Uint8Array(written);
        throw new TypeError("serialize must return a string or a Uint8Array");
      } catch (cause) {
        throw new SessionError("invalid", 'the "serialize" function failed: see the cause', { cause });
      }
    },

    deserialize(stored) {
      try {
        return snapshot("record", serializer.deserialize(stored.slice()), ENVELOPE_NESTING) ?? new Uint8Array();
      } catch (cause) {
        throw new SessionError("damaged", "the serializer could not read a record", { cause });
      }
    },
  };
}

/** @internal The `createSessions` of a platform. */
export function creator(platform: Platform): CreateSessions {
  const platformAddress = (request: Request | NodeRequest): string | null | undefined =>
    (platform.addressHeader && new RequestView(request).header(platform.addressHeader)) ||
    (request as NodeRequest).socket?.remoteAddress;

  return <Data extends object>(
    first?: SessionsOptions | string | null,
    dsnArguments?: DsnArguments | null,
    further?: SessionsOptions,
  ): Sessions<Data> => {
    const isDsn = typeof first === "string" || first === undefined || first === null;
    if (!isDsn && typeof first !== "object") throw new SessionError("config", "createSessions takes options or a DSN");
    const args = dsnArguments ?? {};
    if (!isDsn && (dsnArguments || further)) {
      throw new SessionError(
        "config",
        "options come alone, or third: after a DSN and its arguments, such as Directory",
      );
    }
    const given = withDsn(platform, isDsn ? (first ?? "") : "", args, isDsn ? (further ?? {}) : first);
    const driver = given.driver as Driver;
    const [chosen, guard] = (platform.security ?? noSecurity)(given);
    const flat = coreOptions(chosen, driver, args);
    const { core } = platform;
    const settings: Settings = {
      options: frozen(platform.adjust?.(flat) ?? flat),
      serializer: typeof given.serializer === "object" ? onEncodings(given.serializer) : undefined,
    };
    const [timeout, ...plainEdits] = core.ask((instance) => {
      const manager = instance.manager(settings);
      return [manager.timeout(), manager.plainEdits(false), manager.plainEdits(true)] as const;
    });
    driver.noteTimeout?.(timeout);
    return new Sessions({
      core,
      settings,
      driver,
      timeout,
      plainEdits,
      guard,
      scope: { path: given.cookie?.path, domain: given.cookie?.domain },
      clock: given.clock ?? (() => Date.now()),
      onError: given.onError ?? ((error) => console.error(error)),
      generateId: typeof given.id === "function" ? given.id : undefined,
      hasOwnAddress: given.remoteAddr !== undefined,
      addressOf: given.remoteAddr ?? platformAddress,
    });
  };
}
