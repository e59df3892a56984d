import type { Client, CustomTypesConfig } from 'pg';
import { DatabaseError, type Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { declarationError } from '../errors/resource-error.js';
import { discardClient, observeStatement } from '../sequelize/statements.js';
import { clientOf, committingClientOf } from '../sequelize/transactions.js';
import { apart } from './open-call.js';
import type { Sql } from './sql.js';
import { timestampParser, type TypeParser } from './timestamps.js';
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
    client.query({ text, values, rowMode: 'array', types: parsersOf(client) }).catch((error: Error) => {
      // Only an ordinary error from the server leaves the client fit for more.
      if (!serverReport(error) || serverReport(error)!.code.startsWith('57P')) discardClient(client);
      throw new DatabaseError(Object.assign(error, { sql: text }));
    });
  // A query hook that joined the call would set a savepoint, and so be run again without end.
  const { rows } = await apart(connection, () =>
    observeStatement(connection.sequelize, { client, text, values, transaction }, query),
  );
  return rows;
}

const [INT8, INT4, NUMERIC, TIMESTAMP, TIMESTAMPTZ] = [20, 23, 1700, 1114, 1184];

const asText: TypeParser = (text) => text;
const asInteger: TypeParser = (text) => parseInt(text, 10);

/** Sequelize's parsers, except that exact numbers stay strings even where the application told pg otherwise. */
function parsersOf(client: Client): CustomTypesConfig {
  const getTypeParser = (oid: number): TypeParser => {
    if (oid === INT8 || oid === NUMERIC) return asText;
    if (oid === INT4) return asInteger;
    const general = client.getTypeParser(oid) as TypeParser;
    return oid === TIMESTAMP || oid === TIMESTAMPTZ ? timestampParser(general) : general;
  };
  return { getTypeParser };
}
