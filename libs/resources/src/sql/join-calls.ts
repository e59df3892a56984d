// Under `Model.create`, a hook that leaves out the transaction sees its own row and meets no lock, since there is no
// transaction. Here there is one, so such a hook's statements join it. `transaction: null` keeps one apart.
import type { Sequelize, Transaction, TransactionOptions } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { declarationError, ResourceError } from '../errors/resource-error.js';
import { interceptSequelize, type StatementOptions } from '../sequelize/interception.js';
import { prependedSearchPath } from '../sequelize/search-path.js';
import { ambientTransaction, clientOf } from '../sequelize/transactions.js';
import { controlTransaction, inNewTransaction } from './new-transaction.js';
import { apart, callIn, callToJoin, joinsHookQueries, type OpenCall, runAsHook } from './open-call.js';
import { applySettings } from './opening.js';
import { senderIn } from './send.js';
import { underSavepoint } from './under-savepoint.js';

const intercepted = new WeakSet<Sequelize>();

export function letHooksJoin(connection: Connection): void {
  if (intercepted.has(connection.sequelize) || !joinsHookQueries(connection)) return;
  intercepted.add(connection.sequelize);
  interceptSequelize(connection.sequelize, {
    query: (options, proceed, text) =>
      controlTransaction(options, text) ?? query(connection, options, proceed).catch(unwrapRefusal),
    transaction(options, work, proceed) {
      // An isolation level is one of a whole transaction, so whoever names one gets their own.
      const call = options.isolationLevel ? undefined : callFor(connection, options);
      if (!call) return proceed(options, work);
      if (!work) return begin(call, options, proceed);
      return within(call, (transaction) => runAsHook(transaction, () => work(transaction)));
    },
  });
}

/** Without our interception, a hook's statement would move the rest of its call to the connection's own search path. */
export function checkJoinOption(connection: Connection): void {
  if (joinsHookQueries(connection) || prependedSearchPath(connection.sequelize) === undefined) return;
  const problem = "`joinHookQueries: false` cannot be used with Sequelize's `prependSearchPath`.";
  throw declarationError(
    'ResourcesModule',
    `${problem} A hook's query would change the search path of its call.`,
  );
}

/** Sequelize takes whatever a client throws for an error of the database, also our refusal to send a statement. */
function unwrapRefusal(error: unknown): never {
  const original = (error as { original?: unknown } | undefined)?.original;
  throw original instanceof ResourceError ? original : error;
}

function callFor(connection: Connection, { transaction }: Pick<StatementOptions, 'transaction'>) {
  return transaction === undefined ? callToJoin(connection) : undefined;
}

/** Atomic by itself, as it would be without us: a hook may catch its failure and go on. */
function within<Result>(
  call: OpenCall,
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  const { connection, transaction, settings } = call;
  return transaction
    ? call.track(underSavepoint(connection, transaction, settings, work))
    : inNewTransaction(connection, settings, work, { isForWriter: false });
}

type Send = (options: StatementOptions) => Promise<unknown>;

function query(connection: Connection, options: StatementOptions, proceed: Send): Promise<unknown> {
  const { transaction = ambientTransaction(connection.sequelize) } = options;
  const send: Send = (chosen) => apart(connection, () => proceed(chosen));
  if (transaction === null) return send(options);
  if (transaction)
    return onCallsPath(callIn(transaction) ?? callToJoin(connection), transaction, options, send);

  const call = callToJoin(connection);
  if (!call) return proceed(options);
  return within(call, (joined) => onCallsPath(call, joined, { ...options, transaction: joined }, send)).catch(
    (error: unknown) => {
      // CREATE DATABASE and the like cannot run in a transaction.
      if (serverReport(error)?.code !== '25001') throw error;
      return send(options);
    },
  );
}

/** Under `prependSearchPath` each statement sets the path, which would also move the rest of the call to other tables. */
async function onCallsPath(
  call: OpenCall | undefined,
  transaction: Transaction,
  options: StatementOptions,
  send: Send,
): Promise<unknown> {
  const path = call?.settings.get('search_path');
  if (!call || path === undefined || prependedSearchPath(call.connection.sequelize) === undefined)
    return send(options);
  if (!options.searchPath) return send({ ...options, searchPath: path ?? 'DEFAULT' });
  const elsewhere = async () => {
    const result = await send(options);
    if (clientOf(transaction))
      await applySettings(senderIn(call.connection, transaction), new Map([['search_path', path]]));
    return result;
  };
  return call.track(elsewhere());
}

/** A transaction that the hook ends itself, as `findOrCreate` does, becomes a savepoint. The call waits for its end. */
async function begin(
  call: OpenCall,
  options: TransactionOptions,
  proceed: (options: TransactionOptions) => Promise<unknown>,
): Promise<Transaction> {
  const { connection, transaction, settings } = call;
  const begun = proceed({ ...options, transaction }) as Promise<Transaction>;
  if (transaction) {
    call.expectEnd(begun);
    return begun;
  }
  const own = await begun;
  await applySettings(senderIn(connection, own), settings).catch(async (error: unknown) => {
    await own.rollback();
    throw error;
  });
  return own;
}
