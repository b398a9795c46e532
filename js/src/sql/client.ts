// What a SQL database must offer, whatever the table's layout.

import type { Awaitable } from "../driver.js";
import { type DialectName, dialects } from "./dialect.js";
import { redacted } from "./redact.js";

export type SqlValue = string | number | Uint8Array | null;

/** Runs single statements, each committed by itself. Every `?` in one stands for a value. */
export interface SqlClient {
  readonly dialect: DialectName;
  /** The rows of a query, each a list of its columns. Binary columns are `Uint8Array`s. */
  select(sql: string, values: readonly SqlValue[]): Awaitable<readonly (readonly unknown[])[]>;
  /** How many rows a statement inserted, matched or deleted. */
  execute(sql: string, values: readonly SqlValue[]): Awaitable<number>;
  /** Closes a connection that we opened. */
  close?(): Awaitable<void>;
}

const MOST_ATTEMPTS = 8;

/** Runs a statement again if the database rolled it back for a conflict, and keeps stored data out of errors. */
export function guarded(client: SqlClient): SqlClient {
  const dialect = dialects[client.dialect];

  async function run<T>(statement: () => Awaitable<T>, sql: string, values: readonly SqlValue[]): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await statement();
      } catch (error) {
        if (attempt >= MOST_ATTEMPTS || !dialect.isRolledBack(error)) throw redacted(error, values, sql);
      }
    }
  }

  return {
    dialect: client.dialect,
    select: (sql, values) => run(() => client.select(sql, values), sql, values),
    execute: (sql, values) => run(() => client.execute(sql, values), sql, values),
    close: () => client.close?.(),
  };
}
