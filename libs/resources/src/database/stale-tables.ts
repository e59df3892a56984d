import type { Connection, Entity } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { errorAt, ResourceError } from '../errors/resource-error.js';
import { StaleDescription } from '../errors/stale-description.js';
import type { Session } from '../sql/session.js';
import {
  currentTables,
  doubtTables,
  fieldsRevision,
  followTypes,
  realTables,
  wasRetypedSince,
} from './real-tables.js';

/** What to throw for a failed statement that a newer description might have written otherwise. */
export function mayBeStale(connection: Connection, session: Session, failure: unknown): StaleDescription {
  doubtTables(connection, session);
  return new StaleDescription(failure);
}

export function changedDuringWrite({ name }: Entity): ResourceError {
  return errorAt('write_conflict', '', `The table of ${name} changed during the write. Try again.`);
}

/**
 * Runs a write. If it refuses a value, that may be for a type or a default that the column no longer has, so the tables
 * that it `reached` are checked before the caller hears of it. `requireSameTypes` undoes it if it parsed values as a
 * type that has changed meanwhile.
 */
export async function recheckingRefusals<Result>(
  root: Entity,
  session: Session,
  reached: () => Iterable<Entity>,
  write: (requireSameTypes: () => void) => Promise<Result>,
): Promise<Result> {
  const before = await realTables(root, session);
  followTypes(root.connection, before);
  const revision = fieldsRevision(root.connection);
  const requireSameTypes = () => {
    const candidates = fieldsRevision(root.connection) === revision ? [] : [...new Set(reached())];
    const retyped = candidates.find((entity) => wasRetypedSince(entity, revision));
    if (retyped) throw new StaleDescription(changedDuringWrite(retyped));
  };
  try {
    return await write(requireSameTypes);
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

/** Whether a statement that casts keys to their column's type may have failed because that has changed. */
export function isStaleCast(error: unknown): boolean {
  return /^(42883|42704|22P02)$/.test(serverReport(error)?.code ?? '');
}
