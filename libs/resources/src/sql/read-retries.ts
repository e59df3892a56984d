import { setTimeout as sleep } from 'node:timers/promises';
import { isTransient } from '../errors/database-failure.js';

const ATTEMPTS = 3;

/** Runs a read again that a standby's recovery or a deadlock with a migration has cancelled. */
export async function despiteConflicts<Result>(read: () => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await read();
    } catch (error) {
      if (attempt === ATTEMPTS || !isTransient(error)) throw error;
      await sleep(Math.random() * 25 * 2 ** attempt);
    }
  }
}
