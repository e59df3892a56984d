import { setTimeout as sleep } from 'node:timers/promises';
import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { isTransient, translateFailure } from '../errors/database-failure.js';
import { logged } from '../errors/log-failure.js';
import { OutdatedStatement, StaleDescription } from '../errors/stale-description.js';
import { letHooksJoin } from './join-calls.js';
import { inNewTransaction } from './new-transaction.js';
import { enclosingCall } from './open-call.js';
import { noteOpenWrite } from './open-writes.js';
import { type SessionSource, settingsFor } from './session-settings.js';
import { chooseTransaction } from './session.js';
import { underSavepoint } from './under-savepoint.js';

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
 * Runs `work` atomically, with the role and settings of `caller`: under a savepoint of the caller's transaction, or in a
 * new one. `work` may run more than once, so it must start from its input each time.
 */
export async function transact<Result>(
  connection: Connection,
  given: Transaction | null | undefined,
  work: (transaction: Transaction) => Promise<Result>,
  caller?: SessionSource,
): Promise<Result> {
  try {
    const outer = chooseTransaction(connection, given);
    const enclosing = given === null ? undefined : enclosingCall(connection, outer);
    const settings = settingsFor(connection, caller, enclosing?.settings);
    letHooksJoin(connection);
    if (!outer) {
      const attempt = () => inNewTransaction(connection, settings, work);
      return await noteOpenWrite(connection, retrying(attempt, ATTEMPTS_AFTER_DEADLOCK));
    }
    // A deadlock ends the caller's whole transaction, which only the caller can run again.
    const done = retrying(() => underSavepoint(connection, outer, settings, work), 1);
    return await (enclosing?.track(done) ?? done);
  } catch (error) {
    throw logged(translateFailure(error));
  }
}

async function retrying<Result>(work: () => Promise<Result>, attemptsAfterDeadlock: number): Promise<Result> {
  for (let attempt = 1, missing = Infinity, wasStale = false, wasOutdated = false; ;) {
    try {
      return await work();
    } catch (error) {
      if (error instanceof LostRace) {
        if (error.missing >= missing) throw error.conflict;
        missing = error.missing;
      } else if (error instanceof StaleDescription) {
        if (wasStale) throw error.failure;
        wasStale = true;
      } else if (error instanceof OutdatedStatement) {
        if (wasOutdated) throw error.failure;
        wasOutdated = true;
      } else if (isTransient(error) && attempt < attemptsAfterDeadlock) {
        await sleep(Math.random() * 10 * 2 ** attempt++);
      } else {
        throw error;
      }
    }
  }
}
