import type { Client } from 'pg';
import type { Sequelize, Transaction } from 'sequelize';
import { replaceMethod } from '../collections/replace-method.js';
import { ofTransaction } from './internals.js';

/** The transaction that `Sequelize.useCLS` carries, when it is one of this connection. */
export function ambientTransaction(sequelize: Sequelize): Transaction | undefined {
  const { _cls: namespace } = sequelize.constructor as {
    _cls?: { get(key: string): Transaction | null | undefined };
  };
  const transaction = namespace?.get('transaction');
  return transaction && sequelizeOf(transaction) === sequelize ? transaction : undefined;
}

export function sequelizeOf(transaction: Transaction): Sequelize {
  return ofTransaction(transaction).sequelize;
}

/** The level that Sequelize has set. Without one, the server's default holds. */
export function isolationLevelOf(transaction: Transaction): string | null | undefined {
  return ofTransaction(transaction).options.isolationLevel;
}

/** A finished transaction's client is back in the pool, where it may be serving someone else. */
export function clientOf(transaction: Transaction): Client | undefined {
  const { connection, finished, parent } = ofTransaction(transaction);
  return finished ? undefined : parent ? clientOf(parent) : connection;
}

/** The client of a transaction that was told to commit, for as long as the COMMIT is not through. */
export function committingClientOf(transaction: Transaction): Client | undefined {
  const { connection, id } = ofTransaction(transaction);
  return !clientOf(transaction) && !wasRolledBack(transaction) && connection.uuid === id
    ? connection
    : undefined;
}

/**
 * Notes the `afterCommit` callbacks that are added while `isOwn()` holds. The function that it returns ends that, and
 * forgets them unless told to keep them.
 */
export function markAfterCommit(transaction: Transaction, isOwn = () => true): (keep?: boolean) => void {
  const callbacks = ofTransaction(transaction)._afterCommitHooks;
  const methods: { afterCommit: Transaction['afterCommit'] } = transaction;
  const { afterCommit } = methods;
  const own = new Set<unknown>();
  replaceMethod(methods, 'afterCommit', (callback) => {
    // A wrapper tells this use of a function from another's.
    afterCommit.call(
      transaction,
      typeof callback === 'function' ? (done) => callback.call(done, done) : callback,
    );
    if (isOwn()) own.add(callbacks.at(-1));
  });
  return (keep = false) => {
    methods.afterCommit = afterCommit;
    if (!keep) for (const callback of callbacks.splice(0)) if (!own.has(callback)) callbacks.push(callback);
  };
}

/** Sequelize runs `afterCommit` callbacks even when the COMMIT failed, as it does on a deferred constraint. */
export function skipCallbacksOfFailedCommit(transaction: Transaction, wasStored = () => false): void {
  const internals = ofTransaction(transaction);
  const { forceCleanup } = internals;
  replaceMethod(internals, 'forceCleanup', () => {
    if (!wasStored()) internals._afterCommitHooks.length = 0;
    return forceCleanup.call(transaction);
  });
}

/** Resolves when a savepoint has ended. Its `afterCommit` callbacks wait for its parent's commit, which Sequelize's do not. */
export function endOfSavepoint(savepoint: Transaction): Promise<void> {
  const { parent, _afterCommitHooks: callbacks } = ofTransaction(savepoint);
  const [commit, rollback] = [savepoint.commit.bind(savepoint), savepoint.rollback.bind(savepoint)];
  return new Promise((resolve) => {
    savepoint.rollback = () => rollback().finally(resolve);
    savepoint.commit = () => {
      for (const callback of callbacks.splice(0)) parent!.afterCommit(callback);
      return commit().finally(resolve);
    };
  });
}

/** The transaction that a savepoint is part of. */
export function outermostOf(transaction: Transaction): Transaction {
  const { parent } = ofTransaction(transaction);
  return parent ? outermostOf(parent) : transaction;
}

/** Whether this transaction or savepoint, or one around it, was rolled back. */
export function wasRolledBack(transaction: Transaction): boolean {
  const { parent, finished } = ofTransaction(transaction);
  return finished === 'rollback' || (parent ? wasRolledBack(parent) : false);
}

/** Has Sequelize refuse statements in a transaction as if it were committed, until the function that it returns is called. */
export function refuseStatements(transaction: Transaction): () => void {
  const internals = ofTransaction(transaction);
  internals.finished = 'commit';
  return () => (internals.finished = undefined);
}
