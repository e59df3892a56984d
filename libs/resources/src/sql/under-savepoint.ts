import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { declarationError, ResourceError } from '../errors/resource-error.js';
import { markAfterCommit, outermostOf, wasRolledBack } from '../sequelize/transactions.js';
import { applySettings } from './apply-settings.js';
import { callIn, OpenCall, runAsCall } from './open-call.js';
import { type Run, runIn, usableClient } from './send.js';
import { changedSettings, type SessionSettings } from './session-settings.js';
import { raw } from './sql.js';
import { isInTurn, takeTurn, type Turn } from './turns.js';

/** Runs `work` in a transaction that is already open, so that a failure undoes its own statements and no others. */
export async function underSavepoint<Result>(
  connection: Connection,
  transaction: Transaction,
  settings: SessionSettings,
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  const changed = changedSettings(settings, callIn(transaction)?.settings);
  const refusal = changed.size > 0 ? refusalToShare : undefined;

  return takeTurn(usableClient(transaction), { transaction, refusal }, async (turn) => {
    const run = runIn(connection, transaction);
    await run(raw('SAVEPOINT resources'));
    const endCallbacks = markAfterCommit(transaction, () => isInTurn(turn));
    try {
      const restoreSettings = await applySettings(run, changed);
      const result = await runAsCall(new OpenCall(connection, transaction, settings), () =>
        work(transaction),
      );
      await restoreSettings();
      await run(RELEASE);
      endCallbacks(true);
      return result;
    } catch (error) {
      endCallbacks(false);
      await undo(run, turn);
      throw error;
    }
  });
}

const RELEASE = raw('RELEASE SAVEPOINT resources');

async function undo(run: Run, { transaction, isShared }: Turn): Promise<void> {
  if (isShared)
    refuseCommit(transaction, `A call was undone, and with it a statement that ran beside it. ${ADVICE}`);
  try {
    // One at a time: pg-native refuses two statements in one text.
    await run(raw('ROLLBACK TO SAVEPOINT resources'));
    await run(RELEASE);
  } catch {
    if (!wasRolledBack(transaction))
      refuseCommit(transaction, 'A call that failed in it could not be undone.');
  }
}

/** PostgreSQL would answer the COMMIT of such a transaction without an error. */
function refuseCommit(transaction: Transaction, reason: string): void {
  const outermost = outermostOf(transaction);
  outermost.commit = async () => {
    await outermost.rollback().catch(() => undefined);
    throw new ResourceError('database_error', `The transaction was rolled back. ${reason}`);
  };
}

const ADVICE =
  'Await each call before the next statement of its transaction, or keep slow work out of its hooks.';

function refusalToShare(): Error {
  const problem = "A statement waited too long for a call that runs under its caller's role or settings.";
  return declarationError('transaction', `${problem} ${ADVICE}`);
}
