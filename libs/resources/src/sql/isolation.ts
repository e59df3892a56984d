// Our own transactions name their isolation level, whatever the default is. Under READ COMMITTED each statement locks its
// tables and then looks at them. A snapshot that is kept can be older than a lock, and then shows a table that a migration
// has rewritten meanwhile as empty. The statements here only ask or repeat what is usually so, and are not logged.
import type { Client } from 'pg';
import type { Sequelize, Transaction } from 'sequelize';
import { errorAt, type ResourceError } from '../errors/resource-error.js';
import { isolationLevelOf, outermostOf, sequelizeOf } from '../sequelize/transactions.js';
import type { Answer } from './pipeline.js';
import { queueOf } from './statement-queue.js';
import { raw } from './sql.js';

export const READ_COMMITTED = 'READ COMMITTED';
export const SEES_LATEST = raw(`(current_setting('transaction_isolation') LIKE 'read %')`);

/** A server's default can be changed while it runs. */
const TRUSTED_MS = 30_000;

const usualUntil = new WeakMap<Client, number>();
const keepingSnapshots = new WeakMap<Transaction, boolean>();
const suspected = new WeakSet<Transaction>();
const keptByDefault = new WeakSet<Sequelize>();

const keepsSnapshot = (level: unknown) => /^(repeatable read|serializable)$/i.test(level as string);

/** Whether a statement outside a transaction is known to run under READ COMMITTED. */
export function hasUsualDefault(client: Client): boolean {
  return performance.now() < (usualUntil.get(client) ?? 0);
}

/** Whether all statements of a transaction see one snapshot, or undefined if the server has yet to say. */
export function keepsOneSnapshot(transaction: Transaction): boolean | undefined {
  return keepingSnapshots.get(outermostOf(transaction));
}

/** The same, with a guess in place of undefined. */
export function mayKeepOneSnapshot(transaction: Transaction): boolean {
  const outermost = outermostOf(transaction);
  const level = isolationLevelOf(outermost);
  const guess = level ? keepsSnapshot(level) : keptByDefault.has(sequelizeOf(outermost));
  return keepsOneSnapshot(outermost) ?? (guess || suspected.has(outermost));
}

/** For a transaction whose owner may have set its level by a statement of their own. */
export function suspectSnapshot(transaction: Transaction): void {
  suspected.add(outermostOf(transaction));
}

export function noteIsolation(transaction: Transaction, keeps: boolean): void {
  keepingSnapshots.set(outermostOf(transaction), keeps);
}

/** The writer's locks are made for this level. To be called before the first statement of the transaction. */
export function useReadCommitted(transaction: Transaction, client: Client): void {
  void sendUnlogged(client, `SET TRANSACTION ISOLATION LEVEL ${READ_COMMITTED}`);
  noteIsolation(transaction, false);
}

export function sendUnlogged(client: Client, text: string): Promise<Answer> {
  const answer = queueOf(client).add({ text, values: [] });
  answer.catch(() => undefined);
  return answer;
}

const LEVELS = `SELECT current_setting('transaction_isolation'), current_setting('default_transaction_isolation')`;

// The snapshot has each table's file as it was, and the function tells the file of today. A table that the snapshot does not
// know has taken another's place. A materialized view is refreshed with rows that every snapshot sees.
const REWRITTEN = `(SELECT min(relation::regclass::text) FROM pg_catalog.pg_lock_status() AS held
  LEFT JOIN pg_catalog.pg_class AS seen ON seen.oid = relation
  WHERE current_setting('transaction_isolation') IN ('repeatable read', 'serializable') AND pid = pg_backend_pid()
    AND CASE WHEN seen.oid IS NULL THEN (pg_identify_object('pg_catalog.pg_class'::regclass, relation, 0)).type = 'table'
      ELSE relkind = 'r' AND relfilenode NOT IN (0, pg_relation_filenode(relation)) END)`;

export interface Isolation {
  readonly keepsSnapshot: boolean;
  /** A table that the transaction has read and that its snapshot cannot show. Undefined if that was not asked. */
  readonly rewritten: string | null | undefined;
}

/** Puts the question in the queue, behind the statements that it is about. */
export async function askIsolation(
  sequelize: Sequelize,
  client: Client,
  aboutRewrites: boolean,
): Promise<Isolation> {
  const { rows } = await sendUnlogged(client, aboutRewrites ? `${LEVELS}, ${REWRITTEN}` : LEVELS);
  const [level, usual, rewritten] = rows[0] as [string, string, string | null | undefined];
  usualUntil.set(client, keepsSnapshot(usual) ? 0 : performance.now() + TRUSTED_MS);
  keptByDefault[keepsSnapshot(usual) ? 'add' : 'delete'](sequelize);
  return { keepsSnapshot: keepsSnapshot(level), rewritten };
}

export function rewrittenTable(purpose: 'read' | 'write', table: string): ResourceError {
  const failure = errorAt(
    purpose === 'write' ? 'write_conflict' : 'database_unavailable',
    '',
    'A migration has rewritten a table since this transaction began. Try again.',
  );
  // The table's name goes to the log and not into a response.
  failure.message += ` It is ${table}.`;
  return failure;
}
