import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { isTransient, translateFailure } from '../errors/database-failure.js';
import { logged } from '../errors/log-failure.js';
import { clientOf, markAfterCommit, skipCallbacksOfFailedCommit } from '../sequelize/transactions.js';
import type { SessionSource } from './session-settings.js';
import { chooseTransaction, sessionIn } from './session.js';
import { raw } from './sql.js';

const ATTEMPTS_AFTER_DEADLOCK = 5;

/** Another transaction created a row that this one was about to. Trying again will find it. */
export class LostRace extends Error {
  constructor(
    /** How many rows were still missing. A retry that does not lower this lost no race: the conflict is real. */
    readonly missing: number,
    readonly conflict: Error,
  ) {
    super(conflict.message);
  }
}

/**
 * Runs `work` atomically: under a savepoint of the caller's transaction, or in a new one.
 * `work` may run more than once, so it must start from its input each time.
 */
export async function transact<Result>(
  connection: Connection,
  given: Transaction | null | undefined,
  work: (transaction: Transaction) => Promise<Result>,
  _caller?: SessionSource,
): Promise<Result> {
  const outer = chooseTransaction(connection, given);
  for (let attempt = 1, missing = Infinity; ;) {
    try {
      return await (outer ? underSavepoint(connection, outer, work) : inNewTransaction(connection, work));
    } catch (error) {
      if (error instanceof LostRace) {
        if (error.missing >= missing) throw error.conflict;
        missing = error.missing;
      } else if (!outer && isTransient(error) && attempt < ATTEMPTS_AFTER_DEADLOCK) {
        await sleep(Math.random() * 10 * 2 ** attempt++);
      } else {
        throw logged(translateFailure(error));
      }
    }
  }
}

function inNewTransaction<Result>(
  connection: Connection,
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  return connection.sequelize.transaction(async (transaction) => {
    skipCallbacksOfFailedCommit(transaction);
    const result = await work(transaction);
    // COMMIT answers an aborted transaction by rolling it back without an error. Any other statement reports it.
    if (mayBeAborted(transaction)) await sessionIn(connection, transaction).run(raw('SELECT'));
    return result;
  });
}

/** Older versions of pg cannot tell. */
function mayBeAborted(transaction: Transaction): boolean {
  const client = clientOf(transaction) as
    { getTransactionStatus?(): string | null; readyForQuery?: boolean } | undefined;
  // An error reaches its caller before the server has said what state it left.
  return !client?.readyForQuery || client.getTransactionStatus?.() !== 'T';
}

/** The calls that wait for their turn at one depth of one transaction. */
interface Queue {
  readonly transaction: Transaction;
  last: Promise<unknown>;
}

// Savepoints must nest. Parallel calls on one transaction take turns; a call from a hook queues inside its caller.
const outermostQueues = new WeakMap<Transaction, Queue>();
const enclosingQueue = new AsyncLocalStorage<Queue>();

function underSavepoint<Result>(
  connection: Connection,
  transaction: Transaction,
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  const newQueue = (): Queue => ({ transaction, last: Promise.resolve() });
  if (!outermostQueues.has(transaction)) outermostQueues.set(transaction, newQueue());
  const enclosing = enclosingQueue.getStore();
  const queue = enclosing?.transaction === transaction ? enclosing : outermostQueues.get(transaction)!;

  const result = queue.last.then(async () => {
    const session = sessionIn(connection, transaction);
    const forgetCallbacks = markAfterCommit(transaction);
    await session.run(raw('SAVEPOINT resources'));
    try {
      const value = await enclosingQueue.run(newQueue(), work, transaction);
      await session.run(raw('RELEASE SAVEPOINT resources'));
      return value;
    } catch (error) {
      forgetCallbacks();
      // If this fails too the connection is gone, and the first error says why.
      await session
        .run(raw('ROLLBACK TO SAVEPOINT resources; RELEASE SAVEPOINT resources'))
        .catch(() => undefined);
      throw error;
    }
  });
  queue.last = result.catch(() => undefined);
  return result;
}
