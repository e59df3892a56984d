import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { declarationError, ResourceError } from '../errors/resource-error.js';
import { markAfterCommit, outermostOf, wasRolledBack } from '../sequelize/transactions.js';
import { callIn, OpenCall, runAsCall } from './open-call.js';
import { Opening } from './opening.js';
import { type Sender, senderIn, usableClient } from './send.js';
import { changedSettings, type SessionSettings } from './session-settings.js';
import { raw } from './sql.js';
import { isInTurn, takeTurn, type Turn } from './exclusive-use.js';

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
    const sender = senderIn(connection, transaction);
    const opening = new Opening(sender);
    const savepoint = await opening.hold(raw('SAVEPOINT resources'));
    const endCallbacks = markAfterCommit(transaction, () => isInTurn(turn));
    try {
      const result = await opening.before(async () => {
        await opening.holdSettings(changed);
        return runAsCall(new OpenCall(connection, transaction, settings), () => work(transaction));
      });
      await sender.runAll([...(await opening.confirm()), RELEASE]);
      endCallbacks(true);
      return result;
    } catch (error) {
      endCallbacks(false);
      // Without a savepoint of its own, it would roll back to that of a call around it.
      if (await savepoint.reply.then(Boolean, () => false)) await undo(sender, turn);
      throw error;
    }
  });
}

const RELEASE = raw('RELEASE SAVEPOINT resources');

async function undo(sender: Sender, { transaction, isShared }: Turn): Promise<void> {
  if (isShared)
    refuseCommit(transaction, `A call was undone, and with it a statement that ran beside it. ${ADVICE}`);
  try {
    await sender.runAll([raw('ROLLBACK TO SAVEPOINT resources'), RELEASE]);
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
