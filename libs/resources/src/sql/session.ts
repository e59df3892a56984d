import type { Client } from 'pg';
import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { discardClient } from '../sequelize/statements.js';
import { ambientTransaction } from '../sequelize/transactions.js';
import { applySettings } from './apply-settings.js';
import { letHooksJoin } from './join-calls.js';
import { callIn, callToJoin, enclosingCall, OpenCall, runAsCall } from './open-call.js';
import { type Run, runIn, send } from './send.js';
import {
  changedSettings,
  NO_SETTINGS,
  type SessionSettings,
  type SessionSource,
  settingsFor,
} from './session-settings.js';
import { raw, type Sql } from './sql.js';
import { underSavepoint } from './under-savepoint.js';

/** One result row, in the order of the select list. */
export type Cells = unknown[];

/** Runs statements on one client, one at a time. */
export interface Session {
  readonly transaction: Transaction | undefined;
  /** Undefined where the connection's own holds. */
  readonly searchPath: string | undefined;
  readonly role: string | undefined;
  run(statement: Sql): Promise<Cells[]>;
}

/** As in Sequelize, `undefined` asks for the CLS transaction and `null` for none. In a hook, it is that of the hook's call. */
export function chooseTransaction(
  connection: Connection,
  given: Transaction | null | undefined,
): Transaction | undefined {
  if (given !== undefined) return given ?? undefined;
  return ambientTransaction(connection.sequelize) ?? callToJoin(connection)?.transaction;
}

/** The session of a write, inside `transact`. */
export function sessionIn(connection: Connection, transaction: Transaction): Session {
  const call = callIn(transaction);
  const run = runIn(connection, transaction);
  return sessionOver(transaction, call?.settings ?? NO_SETTINGS, async (statement) => {
    // A savepoint that a hook left running could otherwise take this statement with it.
    await call?.settled();
    return run(statement);
  });
}

function sessionOver(transaction: Transaction | undefined, settings: SessionSettings, run: Run): Session {
  const [searchPath, role] = ['search_path', 'role'].map((name) => settings.get(name) ?? undefined);
  return { transaction, searchPath, role, run };
}

/** Where a read runs, and for whom. */
export interface ReadPlace {
  readonly transaction: Transaction | undefined;
  readonly caller?: SessionSource;
}

/**
 * Reads in `transaction`, or else on a pooled client: a standby's, under replication.
 * With `snapshot`, all statements see one state of the database, so a document is never half old and half new.
 */
export async function withReadSession<Result>(
  connection: Connection,
  { transaction, snapshot, caller }: ReadPlace & { readonly snapshot: boolean },
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const enclosing = enclosingCall(connection, transaction);
  const settings = settingsFor(connection, caller, enclosing?.settings);
  if (transaction) {
    const read = () => work(sessionOver(transaction, settings, runIn(connection, transaction)));
    const isInForce = changedSettings(settings, enclosing?.settings).size === 0;
    const done = isInForce ? read() : underSavepoint(connection, transaction, settings, read);
    return enclosing?.track(done) ?? done;
  }

  const pool = connection.sequelize.connectionManager;
  const client = (await pool.getConnection({ type: 'SELECT' as 'read' })) as Client;
  const run: Run = (statement) => send(connection, client, statement, undefined);
  // Only a transaction keeps settings from outlasting the read, and keeps it on one server connection behind a pooler.
  const begin = snapshot ? BEGIN_SNAPSHOT : settings.size > 0 ? BEGIN : undefined;
  try {
    if (begin) await run(begin);
    await applySettings(run, settings);
    return await work(sessionOver(undefined, settings, run));
  } finally {
    // Nothing depends on how a read's transaction ends, so the caller does not wait for it.
    const ended = begin && run(COMMIT).catch(() => discardClient(client));
    if (ended) void ended.then(() => release(pool, client));
    else release(pool, client);
  }
}

const BEGIN = raw('BEGIN');
const BEGIN_SNAPSHOT = raw('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
const COMMIT = raw('COMMIT');

function release(pool: Connection['sequelize']['connectionManager'], client: Client): void {
  try {
    pool.releaseConnection(client);
  } catch {
    // Sequelize has already taken a client that lost its socket out of the pool.
  }
}

/** Runs the hooks of a read, so that what they query is in its transaction, with its caller's role and settings. */
export function aroundHooks<Result>(
  connection: Connection,
  { transaction, caller }: ReadPlace,
  hooks: () => Promise<Result>,
): Promise<Result> {
  const enclosing = enclosingCall(connection, transaction);
  const settings = settingsFor(connection, caller, enclosing?.settings);
  if (!transaction && settings.size === 0) return hooks();
  letHooksJoin(connection);
  const done =
    transaction && changedSettings(settings, enclosing?.settings).size > 0
      ? underSavepoint(connection, transaction, settings, hooks)
      : runAsCall(new OpenCall(connection, transaction, settings), hooks);
  return enclosing?.track(done) ?? done;
}
