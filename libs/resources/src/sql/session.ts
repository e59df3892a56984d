import type { Client, CustomTypesConfig } from 'pg';
import { DatabaseError, type Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { declarationError } from '../errors/resource-error.js';
import { discardClient, observeStatement } from '../sequelize/statements.js';
import { ambientTransaction, clientOf } from '../sequelize/transactions.js';
import type { SessionSource } from './session-settings.js';
import { raw, type Sql } from './sql.js';
import { timestampParser, type TypeParser } from './timestamps.js';

/** One result row, in the order of the select list. */
export type Cells = unknown[];

/** Runs statements on one client, one at a time. */
export interface Session {
  readonly transaction: Transaction | undefined;
  run(statement: Sql): Promise<Cells[]>;
}

/** As in Sequelize, `undefined` asks for the CLS transaction and `null` for none. */
export function chooseTransaction(
  connection: Connection,
  given: Transaction | null | undefined,
): Transaction | undefined {
  return given === undefined ? ambientTransaction(connection.sequelize) : (given ?? undefined);
}

export function sessionIn(connection: Connection, transaction: Transaction): Session {
  return {
    transaction,
    run: (statement) =>
      inTurn(transaction, () => {
        const client = clientOf(transaction);
        if (!client) throw declarationError('transaction', 'It has already been committed or rolled back.');
        return send(connection, client, statement, transaction);
      }),
  };
}

/**
 * Reads in `transaction`, or else on a pooled client: a standby's, under replication.
 * With `snapshot`, all statements see one state of the database, so a document is never half old and half new.
 */
export async function withReadSession<Result>(
  connection: Connection,
  {
    transaction,
    snapshot,
  }: { transaction: Transaction | undefined; snapshot: boolean; caller?: SessionSource },
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  if (transaction) return work(sessionIn(connection, transaction));

  const pool = connection.sequelize.connectionManager;
  const client = (await pool.getConnection({ type: 'SELECT' as 'read' })) as Client;
  const run = (statement: Sql) => send(connection, client, statement, undefined);
  try {
    if (snapshot) await run(BEGIN_SNAPSHOT);
    return await work({ transaction: undefined, run });
  } finally {
    // Nothing depends on how a read-only transaction ends, so the caller does not wait for it.
    const ended = snapshot ? run(END_SNAPSHOT).catch(() => discardClient(client)) : undefined;
    if (ended) void ended.then(() => release(pool, client));
    else release(pool, client);
  }
}

const BEGIN_SNAPSHOT = raw('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
const END_SNAPSHOT = raw('COMMIT');

function release(pool: Connection['sequelize']['connectionManager'], client: Client): void {
  try {
    pool.releaseConnection(client);
  } catch {
    // Sequelize has already taken a client that lost its socket out of the pool.
  }
}

// pg wants a client idle before it is sent more, and callers may share a transaction between parallel calls.
const lastStatement = new WeakMap<Transaction, Promise<unknown>>();

function inTurn(transaction: Transaction, work: () => Promise<Cells[]>): Promise<Cells[]> {
  const result = (lastStatement.get(transaction) ?? Promise.resolve()).then(work);
  lastStatement.set(transaction, result.then(ignore, ignore));
  return result;
}

const ignore = () => undefined;

// Statements go to the driver itself: `sequelize.query` rewrites `$word` inside string literals, and has no array rows.
async function send(
  { sequelize }: Connection,
  client: Client,
  statement: Sql,
  transaction: Transaction | undefined,
): Promise<Cells[]> {
  const values: unknown[] = [];
  const text = statement.render(values);
  const { rows } = await observeStatement(sequelize, { client, text, values, transaction }, () =>
    client.query({ text, values, rowMode: 'array', types: parsersOf(client) }).catch((error: Error) => {
      // Only an ordinary error from the server leaves the client fit for more.
      if (!serverReport(error) || serverReport(error)!.code.startsWith('57P')) discardClient(client);
      throw new DatabaseError(Object.assign(error, { sql: text }));
    }),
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
