import type { Client } from 'pg';
import type { Sequelize, Transaction } from 'sequelize';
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

/** A finished transaction's client is back in the pool, where it may be serving someone else. */
export function clientOf(transaction: Transaction): Client | undefined {
  const { connection, finished } = ofTransaction(transaction);
  return finished ? undefined : connection;
}

/** Returns a function that forgets the `afterCommit` callbacks added since this call. */
export function markAfterCommit(transaction: Transaction): () => void {
  const callbacks = ofTransaction(transaction)._afterCommitHooks;
  const { length } = callbacks;
  return () => void callbacks.splice(length);
}

/** Sequelize runs `afterCommit` callbacks even when the COMMIT failed, as it does on a deferred constraint. */
export function skipCallbacksOfFailedCommit(transaction: Transaction): void {
  const internals = ofTransaction(transaction);
  const { forceCleanup } = internals;
  internals.forceCleanup = () => {
    internals._afterCommitHooks.length = 0;
    return forceCleanup.call(transaction);
  };
}

/** The transaction that a savepoint is part of. */
export function outermostOf(transaction: Transaction): Transaction {
  const { parent } = ofTransaction(transaction);
  return parent ? outermostOf(parent) : transaction;
}

/** Whether this transaction or savepoint, or one around it, was rolled back. */
export function wasRolledBack(transaction: Transaction): boolean {
  const { parent, finished } = ofTransaction(transaction);
  return finished === 'rollback' || (parent !== undefined && wasRolledBack(parent));
}
