import type { Connection } from '../catalog/entity.js';
import { type Session, sessionIn } from '../sql/session.js';
import { raw } from '../sql/sql.js';
import { transact } from '../sql/transact.js';

/**
 * Asks the database something that it may refuse or take long over, without harm to a transaction around it.
 * A transaction keeps it on the primary: a standby may not have replayed the last migration yet.
 */
export async function ask<Answer>(
  connection: Connection,
  question: (session: Session) => Promise<Answer>,
): Promise<Answer> {
  const outcome = await transact(connection, undefined, async (transaction) => {
    const session = sessionIn(connection, transaction);
    await session.run(raw('SAVEPOINT resources_check'));
    await session.run(raw(`SET LOCAL statement_timeout = '5s'`));
    // A refusal is an answer here, so it is kept from `transact`, which would log it.
    const [settled] = await Promise.allSettled([question(session)]);
    await session.run(raw('ROLLBACK TO SAVEPOINT resources_check'));
    return settled;
  });
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}
