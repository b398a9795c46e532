// The command line. Errors quote none of its values, since one may be a password or an id.

import { parseArgs } from "node:util";

export class UsageError extends Error {}

/** A DSN, and the `Name=value` words after it. */
export interface StoreWords {
  readonly dsn: string;
  readonly settings: Record<string, string>;
  encryptionKeys?: string[];
}

export type CommandName = keyof typeof COMMANDS;

export interface Invocation {
  readonly command: CommandName;
  readonly stores: readonly StoreWords[];
  readonly session: string | undefined;
  readonly olderThan: string | undefined;
  readonly touch: string | undefined;
  readonly isDryRun: boolean;
  readonly isJson: boolean;
  readonly isQuiet: boolean;
  readonly showsIds: boolean;
}

/** Each command's password flags, one for each of its stores. */
const COMMANDS: Record<"list" | "show" | "purge" | "reseal" | "migrate", readonly string[]> = {
  list: ["password"],
  show: ["password"],
  purge: ["password"],
  reseal: ["password"],
  migrate: ["from-password", "to-password"],
};

const SETTINGS = [
  ...["Directory", "DataSource", "User", "Password", "TableName", "IdColName", "DataColName", "ColumnType"],
  ...["FileName", "FilePattern", "UMask", "NoFlock", "Charset", "Library", "IDFile", "IDInit", "IDIncr"],
  ...["hashIds", "abandonAfter", "timeout", "unencrypted"],
];

function parse(args: string[]): { values: Record<string, string | boolean | undefined>; positionals: string[] } {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const options = {
    ...{ "older-than": text, touch: text, password: text, "from-password": text, "to-password": text },
    ...{ "dry-run": flag, json: flag, "show-ids": flag, quiet: flag, version: flag, help: { ...flag, short: "h" } },
  };
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const name = /'(--[a-z-]{1,20})[' ]/.exec((error as Error).message)?.[1];
    if (Object(error).code === "ERR_PARSE_ARGS_UNKNOWN_OPTION") throw new UsageError(`unknown option ${name ?? ""}`);
    throw new UsageError(`${name ?? "an option"} lacks its value, or takes none`);
  }
}

function sortWords(words: string[]): { stores: StoreWords[]; others: string[] } {
  const stores: StoreWords[] = [];
  const others: string[] = [];
  for (const word of words) {
    const [, given, value = ""] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    if (given === undefined) {
      if (word.includes(":")) stores.push({ dsn: word, settings: {} });
      else others.push(word);
      continue;
    }
    // A misspelt or empty Directory would otherwise mean the default one.
    const name = SETTINGS.find((known) => known.toLowerCase() === given.toLowerCase());
    if (!name) throw new UsageError(`a store's arguments are ${SETTINGS.join(", ")}`);
    const settings = stores.at(-1)?.settings;
    if (!settings) throw new UsageError(`${name} must come after its DSN`);
    if (name in settings) throw new UsageError(`${name} is given twice for one store`);
    if (!value && name !== "Password") throw new UsageError(`${name} is empty`);
    settings[name] = value;
  }
  return { stores, others };
}

export function readInvocation(args: string[], env: NodeJS.ProcessEnv): Invocation | "help" | "version" {
  const { values, positionals } = parse(args);
  const [name = "", ...words] = positionals;
  if (values.help || name === "help") return "help";
  if (values.version) return "version";
  if (!Object.hasOwn(COMMANDS, name))
    throw new UsageError("the commands are list, show, purge, reseal, migrate and compose");
  const command = name as CommandName;
  const passwordFlags = COMMANDS[command];

  const ownFlags = command === "purge" ? ["older-than", "touch"] : [];
  const allowed = ["json", "show-ids", "quiet", "dry-run", ...passwordFlags, ...ownFlags];
  const misplaced = Object.keys(values).find((flag) => !allowed.includes(flag));
  if (misplaced) throw new UsageError(`${command} does not take --${misplaced}`);

  const { stores, others } = sortWords(words);
  if (stores.length !== passwordFlags.length || others.length !== (command === "show" ? 1 : 0)) {
    const needs = command === "show" ? "a store and a session" : command === "migrate" ? "two stores" : "one store";
    throw new UsageError(`${command} takes ${needs}; a store is a DSN such as driver:file, then Name=value`);
  }
  for (const [at, store] of stores.entries()) {
    const flag = passwordFlags[at] as string;
    const variable = `EDGESESSION_${flag.replace("-", "_").toUpperCase()}`;
    const password = values[flag] ?? store.settings.Password ?? env[variable];
    if (typeof password === "string") store.settings.Password = password;
    // Only from the environment, since other users can see a command line.
    const keys = env[variable.replace("PASSWORD", "ENCRYPTION_KEYS")];
    if (keys !== undefined) store.encryptionKeys = keys.split(",");
  }
  return {
    command,
    stores,
    session: others[0],
    olderThan: values["older-than"] as string | undefined,
    touch: values.touch as string | undefined,
    isDryRun: !!values["dry-run"],
    isJson: !!values.json,
    isQuiet: !!values.quiet,
    showsIds: !!values["show-ids"],
  };
}
