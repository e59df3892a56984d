import { Logger } from '@nestjs/common';
import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { interceptClient } from '../sequelize/interception.js';
import { clientOf, skipCallbacksOfFailedCommit } from '../sequelize/transactions.js';
import { applySettings } from './apply-settings.js';
import { apart, OpenCall, runAsCall } from './open-call.js';
import { runIn, usableClient } from './send.js';
import type { SessionSettings } from './session-settings.js';
import { raw } from './sql.js';

/** Runs `work` in a transaction of its own. Once that is committed, nothing makes the call fail. */
export async function inNewTransaction<Result>(
  connection: Connection,
  settings: SessionSettings,
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  let stored: { result: Result } | undefined;

  const attempt = async (transaction: Transaction) => {
    skipCallbacksOfFailedCommit(transaction, () => stored !== undefined);
    logFailedCallbacks(transaction);
    const run = runIn(connection, transaction);
    await applySettings(run, settings);
    const result = await runAsCall(new OpenCall(connection, transaction, settings), () => work(transaction));
    // COMMIT answers an aborted transaction by rolling it back without an error. Any other statement reports it.
    if (mayBeAborted(transaction)) await run(raw('SELECT'));
    whenCommitted(transaction, () => (stored = { result }));
    return result;
  };

  try {
    return await apart(connection, () => connection.sequelize.transaction(attempt));
  } catch (error) {
    if (!stored) throw error;
    logAfterCommit(error);
    return stored.result;
  }
}

/** Older versions of pg cannot tell. */
function mayBeAborted(transaction: Transaction): boolean {
  const client = clientOf(transaction) as
    { getTransactionStatus?(): string | null; readyForQuery?: boolean } | undefined;
  // An error reaches its caller before the server has said what state it left.
  return !client?.readyForQuery || client.getTransactionStatus?.() !== 'T';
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
  transaction.afterCommit = (callback) =>
    afterCommit(async (committed) => {
      try {
        await callback.call(committed, committed);
      } catch (error) {
        logAfterCommit(error);
      }
    });
}

function logAfterCommit(error: unknown): void {
  const { message, stack } = error instanceof Error ? error : new Error(String(error));
  new Logger('Resources').error(
    `A write is stored, but code that ran after its commit failed. ${message}`,
    stack,
  );
}
