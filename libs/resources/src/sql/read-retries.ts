import { setTimeout as sleep } from 'node:timers/promises';
import { isTransient } from '../errors/database-failure.js';
import { StaleDescription } from '../errors/stale-description.js';

const ATTEMPTS = 3;

/** Runs a read again that a standby's recovery or a deadlock with a migration has cancelled, or whose snapshot was too old. */
export async function despiteConflicts<Result>(read: () => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await read();
    } catch (error) {
      const isStale = error instanceof StaleDescription;
      if (attempt === ATTEMPTS || !(isStale || isTransient(error))) throw isStale ? error.failure : error;
      await sleep(Math.random() * 25 * 2 ** attempt);
    }
  }
}
