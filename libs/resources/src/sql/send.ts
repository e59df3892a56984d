import type { Client } from 'pg';
import { DatabaseError, type Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { declarationError, ResourceError } from '../errors/resource-error.js';
import { discardClient, observeStatement } from '../sequelize/statements.js';
import { clientOf, committingClientOf } from '../sequelize/transactions.js';
import { apart } from './open-call.js';
import { queryCells } from './query-cells.js';
import type { Sql } from './sql.js';
import { ownTurn, type Turn } from './turns.js';

/** Sends one statement, and gives its rows as lists. */
export type Run = (statement: Sql) => Promise<unknown[][]>;

// pg wants a client idle before it is sent more, and callers may share a transaction between parallel calls.
const lastStatement = new WeakMap<Transaction | Turn, Promise<unknown>>();

const ignore = () => undefined;

export function runIn(connection: Connection, transaction: Transaction): Run {
  return async (statement) => {
    // Each turn has its own line, or it would stand behind a statement that waits for it to end.
    const line = ownTurn(usableClient(transaction)) ?? transaction;
    const result = (lastStatement.get(line) ?? Promise.resolve()).then(() =>
      send(connection, usableClient(transaction), statement, transaction),
    );
    lastStatement.set(line, result.then(ignore, ignore));
    return result;
  };
}

/** A COMMIT waits for the call whose turn it is, which can therefore go on. */
export function usableClient(transaction: Transaction): Client {
  const committing = committingClientOf(transaction);
  const client = committing && ownTurn(committing) ? committing : clientOf(transaction);
  if (!client) throw declarationError('transaction', 'It has already been committed or rolled back.');
  return client;
}

// Statements go to the driver itself: `sequelize.query` rewrites `$word` inside string literals, and has no array rows.
export async function send(
  connection: Connection,
  client: Client,
  statement: Sql,
  transaction: Transaction | undefined,
): Promise<unknown[][]> {
  const values: unknown[] = [];
  const text = statement.render(values);
  const query = () =>
    queryCells(connection, client, text, values).catch((error: Error) => {
      if (error instanceof ResourceError) throw error;
      // Only an ordinary error from the server leaves the client fit for more.
      if (!serverReport(error) || serverReport(error)!.code.startsWith('57P')) discardClient(client);
      throw new DatabaseError(Object.assign(error, { sql: text }));
    });
  // A query hook that joined the call would set a savepoint, and so be run again without end.
  return apart(connection, () =>
    observeStatement(connection.sequelize, { client, text, values, transaction }, query),
  );
}
