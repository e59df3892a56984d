import type { Transaction, TransactionOptions } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { replaceMethod } from '../collections/replace-method.js';
import { logAfterCommit } from '../errors/log-failure.js';
import { ResourceError } from '../errors/resource-error.js';
import { connectionOptions } from '../sequelize/connection.js';
import { interceptClient, type StatementOptions } from '../sequelize/interception.js';
import { announceCommit } from '../sequelize/statements.js';
import { outermostOf, skipCallbacksOfFailedCommit } from '../sequelize/transactions.js';
import { EarlyCommit } from './early-commit.js';
import { useReadCommitted } from './isolation.js';
import { queueOf } from './statement-queue.js';
import { apart, OpenCall, runAsOwner } from './open-call.js';
import { Opening } from './opening.js';
import { senderIn, usableClient } from './send.js';
import type { SessionSettings } from './session-settings.js';
import { raw } from './sql.js';

const CONTROL = Symbol('control');

/** Takes over a statement by which Sequelize begins or ends a transaction, or leaves it to Sequelize. */
type Control = (options: StatementOptions, text: string) => Promise<unknown> | undefined;

/** Sequelize passes a transaction's options to each such statement, which is how those of our own are known. */
export function controlTransaction(options: StatementOptions, text: unknown): Promise<unknown> | undefined {
  return (options as { [CONTROL]?: Control })[CONTROL]?.(options, text as string);
}

/** Runs `work` in a transaction of its own. Once that is committed, nothing makes the call fail. */
export async function inNewTransaction<Result>(
  connection: Connection,
  settings: SessionSettings,
  work: (transaction: Transaction) => Promise<Result>,
  { isForWriter = true } = {},
): Promise<Result> {
  const { sequelize } = connection;
  // An application that asks for SERIALIZABLE relies on all of its transactions being so.
  const setsLevel = isForWriter && connectionOptions(sequelize).isolationLevel !== 'SERIALIZABLE';
  let opening: Opening | undefined;
  let early: EarlyCommit | undefined;
  let stored: (() => Result) | undefined;
  let unseen: typeof stored;
  const openingOf = (transaction: Transaction) =>
    (opening ??= new Opening(senderIn(connection, transaction)));

  const control: Control = ({ transaction, completesTransaction }, text) => {
    if (!completesTransaction) return openingOf(transaction!).hold(raw(text));
    return early?.isDone ? Promise.resolve(announceCommit(sequelize, transaction!)) : undefined;
  };

  const attempt = async (transaction: Transaction) => {
    skipCallbacksOfFailedCommit(transaction, () => stored !== undefined);
    logFailedCallbacks(transaction);
    const sender = senderIn(connection, transaction);
    // Where Sequelize has sent the BEGIN, it is going to send a COMMIT too.
    const isOursToCommit = opening !== undefined;
    const opened = openingOf(transaction);
    if (setsLevel && outermostOf(transaction) === transaction) useReadCommitted(transaction, sender.client());
    await opened.holdSettings(settings);
    const call = new OpenCall(
      connection,
      transaction,
      settings,
      (early = new EarlyCommit(sender, transaction, isOursToCommit)),
    );
    let result: Result;
    try {
      result = await opened.before(() => runAsOwner(call, () => work(transaction)));
    } catch (error) {
      if (!early.isDone) throw error;
      stored = () => failAfterCommit(error);
      return;
    } finally {
      early.handBack();
    }
    if (!early.isDone) {
      await opened.confirm();
      await early.commitAlone();
    }
    if (early.isDone) return void (stored = () => result);

    // COMMIT answers an aborted transaction by rolling it back without an error. Any other statement reports it.
    if (!queueOf(usableClient(transaction)).isInSoundTransaction) await sender.run(raw('SELECT'));
    whenCommitted(transaction, () => (stored = () => result));
    unseen = () => result;
  };

  try {
    await apart(connection, () =>
      sequelize.transaction(
        { [CONTROL]: control, ...(setsLevel && { isolationLevel: undefined }) } as TransactionOptions,
        attempt,
      ),
    );
  } catch (error) {
    if (!stored) throw error;
    logAfterCommit(error);
  }
  // A transaction that the application nests in one of its own ends without a COMMIT.
  return (stored ?? unseen)!();
}

/** A new error, so that nothing takes it for a reason to write again. */
export function failAfterCommit(error: unknown): never {
  logAfterCommit(error);
  throw new ResourceError('database_error', 'The write is stored, but its result could not be read.');
}

/** Asks the client, since `commit()` also fails for what an `afterQuery` hook throws once the COMMIT is through. */
function whenCommitted(transaction: Transaction, listener: () => void): void {
  const stop = interceptClient(usableClient(transaction), async (send) => {
    const answer = await send();
    const { command } = answer as { command?: string };
    if (command === 'COMMIT' || command === 'ROLLBACK') stop();
    if (command === 'COMMIT') listener();
    return answer;
  });
}

/** A callback that throws would otherwise keep those after it from running. */
function logFailedCallbacks(transaction: Transaction): void {
  const afterCommit = transaction.afterCommit.bind(transaction);
  replaceMethod(transaction, 'afterCommit', (callback) =>
    afterCommit(async (committed) => {
      try {
        await callback.call(committed, committed);
      } catch (error) {
        logAfterCommit(error);
      }
    }),
  );
}
