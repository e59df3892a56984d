import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { extend } from '../collections/extend.js';
import { ambientTransaction } from '../sequelize/transactions.js';
import { keepsOneSnapshot } from './isolation.js';
import { callIn, callToJoin, enclosingCall, type LastPipeline } from './open-call.js';
import { onPooledClient } from './pooled-read.js';
import { despiteConflicts } from './read-retries.js';
import { type Cells, type Held, type Sender, senderIn } from './send.js';
import {
  changedSettings,
  NO_SETTINGS,
  type SessionSettings,
  type SessionSource,
  settingsFor,
} from './session-settings.js';
import { runInSnapshot } from './snapshot-reads.js';
import type { Sql } from './sql.js';
import { underSavepoint } from './under-savepoint.js';

export type { Cells };

interface PipelineOptions {
  readonly last?: boolean;
  /** False for statements that only go on with a cursor. */
  readonly locksTables?: boolean;
  /** The server tests this after the statements. It must hold only if nothing can fail once their rows are here. */
  readonly succeedsIf?: Sql | undefined;
}

/** Runs statements on one client, in order. */
export interface Session {
  readonly transaction: Transaction | undefined;
  /** Undefined where the connection's own holds. */
  readonly searchPath: string | undefined;
  readonly role: string | undefined;
  /**
   * A kept plan serves only sessions that agree in this. The server checks the right to a schema only as it parses, and
   * builds a setting into the plan if an IMMUTABLE function reads it. Undefined where the application may have set its own.
   */
  readonly planScope: string | undefined;
  run(statement: Sql): Promise<Cells[]>;
  /**
   * Runs statements in one round trip. The first failure stops the rest. `last` says that no more are planned, so the
   * COMMIT may go along.
   */
  runAll(statements: readonly Sql[], options?: PipelineOptions): Promise<Cells[][]>;
  /** From now on all statements see one state of the database, unless the transaction is not the read's own. */
  keepSnapshot(): void;
  /** It reads back a write, whose COMMIT goes with the last statements if they say when they succeed. */
  readonly commitsWithLast: boolean;
  isCommitted(): boolean;
}

export interface WriteSession extends Session {
  /** Puts a statement in the queue, to go with the next one whose answer is needed. */
  hold(statement: Sql): Held | Promise<Held>;
  /** Only where the transaction is the call's own. */
  readonly earlyCommit: LastPipeline | undefined;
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
export function sessionIn(connection: Connection, transaction: Transaction): WriteSession {
  const call = callIn(transaction);
  const sender = senderIn(connection, transaction);
  // A savepoint that a hook left running could otherwise take a statement with it.
  const afterHooks = <Sent>(send: () => Sent) =>
    call?.isBusy ? (call.settled().then(send) as Promise<Awaited<Sent>>) : send();
  const runAll = runAllIn(transaction, call?.earlyCommit, sender, 'write');
  const session = sessionOver(transaction, call?.settings ?? NO_SETTINGS, (statements, options) =>
    afterHooks(() => runAll(statements, options)),
  );
  return extend(session, {
    planScope: call?.earlyCommit && session.planScope,
    hold: (statement: Sql) => afterHooks(() => sender.hold(statement)),
    earlyCommit: call?.earlyCommit,
  });
}

function runAllIn(
  transaction: Transaction,
  commit: LastPipeline | undefined,
  sender: Sender,
  purpose: 'read' | 'write',
): Session['runAll'] {
  return (statements, { last, succeedsIf, locksTables = true } = {}) => {
    if (locksTables && keepsOneSnapshot(transaction) !== false)
      return runInSnapshot(sender, statements, { purpose, transaction });
    return commit?.isAllowed && last && succeedsIf
      ? commit.runLast(statements, succeedsIf)
      : sender.runAll(statements);
  };
}

export function sessionOver(
  transaction: Transaction | undefined,
  settings: SessionSettings,
  runAll: Session['runAll'],
  commit?: Pick<LastPipeline, 'isAllowed' | 'isDone'>,
  keepSnapshot: () => void = () => undefined,
): Session {
  const searchPath = settings.get('search_path') ?? undefined;
  const run = async (statement: Sql) => (await runAll([statement]))[0]!;
  const role = settings.get('role') ?? undefined;
  const planScope = settings.size > 0 ? JSON.stringify([...settings]) : '';
  return {
    transaction,
    searchPath,
    role,
    planScope,
    run,
    runAll,
    keepSnapshot,
    commitsWithLast: commit?.isAllowed === true,
    isCommitted: () => commit?.isDone === true,
  };
}

/** Where a read runs, and for whom. */
export interface ReadPlace {
  readonly transaction: Transaction | undefined;
  readonly caller?: SessionSource;
}

/** Reads in `transaction`, or else on a pooled client: a standby's, under replication. There `work` may run again. */
export async function withReadSession<Result>(
  connection: Connection,
  { transaction, snapshot = false, caller }: ReadPlace & { readonly snapshot?: boolean },
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const enclosing = enclosingCall(connection, transaction);
  const settings = settingsFor(connection, caller, enclosing?.settings);
  if (transaction) {
    const isInForce = changedSettings(settings, enclosing?.settings).size === 0;
    const commit = isInForce ? enclosing?.earlyCommit : undefined;
    const runAll = runAllIn(transaction, commit, senderIn(connection, transaction), 'read');
    const session = sessionOver(transaction, settings, runAll, commit);
    const read = () => work(commit ? session : { ...session, planScope: undefined });
    const done = isInForce ? read() : underSavepoint(connection, transaction, settings, read);
    return enclosing?.track(done) ?? done;
  }
  const attempt = () =>
    onPooledClient(connection, settings, 'read', (read) => {
      read.keepsSnapshot = snapshot;
      const runAll: Session['runAll'] = (statements, options) => read.runAll(statements, options);
      return work(sessionOver(undefined, settings, runAll, undefined, () => (read.keepsSnapshot = true)));
    });
  return despiteConflicts(attempt);
}
