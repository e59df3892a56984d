import type { Connection, Entity } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { ResourceError } from '../errors/resource-error.js';
import { StaleDescription } from '../errors/stale-description.js';
import type { Session } from '../sql/session.js';
import { currentTables, doubtTables, fieldsRevision, realTables } from './real-tables.js';

/** What to throw for a failed statement that a newer description might have written otherwise. */
export function mayBeStale(connection: Connection, session: Session, failure: unknown): StaleDescription {
  doubtTables(connection, session);
  return new StaleDescription(failure);
}

/**
 * Runs a write. If it refuses a value, that may be for a type or a default that the column no longer has, so the tables
 * that it `reached` are checked before the caller hears of it.
 */
export async function recheckingRefusals<Result>(
  root: Entity,
  session: Session,
  reached: () => Iterable<Entity>,
  write: () => Promise<Result>,
): Promise<Result> {
  const before = await realTables(root, session);
  const revision = fieldsRevision(root.connection);
  try {
    return await write();
  } catch (error) {
    if (!(error instanceof ResourceError) || error.code !== 'validation_failed' || serverReport(error))
      throw error;
    const entities = [...new Set([root, ...reached()])];
    // A hook may have left the transaction unable to answer.
    const tables = await currentTables(entities, session).catch(() => before);
    const isStale =
      fieldsRevision(root.connection) !== revision ||
      entities.some((entity) => tables.get(entity) !== before.get(entity));
    throw isStale ? new StaleDescription(error) : error;
  }
}
