import type { Connection, Entity } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { errorAt, ResourceError } from '../errors/resource-error.js';
import { StaleDescription } from '../errors/stale-description.js';
import type { Session } from '../sql/session.js';
import { entityIn } from './description.js';
import type { RealTable, RealTables } from './real-table.js';
import { currentDescription, descriptionFor, doubtTables } from './real-tables.js';

/** What to throw for a failed statement that a newer description might have written otherwise. */
export function mayBeStale(connection: Connection, session: Session, failure: unknown): StaleDescription {
  doubtTables(connection, session);
  return new StaleDescription(failure);
}

export function changedDuringWrite({ name }: Entity): ResourceError {
  return errorAt('write_conflict', '', `The table of ${name} changed during the write. Try again.`);
}

/** The tables that one attempt at a write relies on from start to end: those that have typed its entities. */
export async function tablesForWrite(root: Entity, session: Session): Promise<RealTables> {
  const description = await descriptionFor(root, session);
  if (entityIn(description, root) !== root) throw new StaleDescription(changedDuringWrite(root));
  return description.tables;
}

/** Has the write start again if a migration has altered the tables of `suspects` since they were described. */
export async function requireSameTables(
  session: Session,
  tables: RealTables,
  suspects: readonly Entity[],
  failure: unknown,
): Promise<void> {
  const { connection, peers } = suspects[0]!;
  const current = await currentDescription(connection, session, suspects);
  const differs = (entity: Entity) => current.tables.get(entity)?.signature !== tables.get(entity)?.signature;
  if (current.entities !== peers || suspects.some(differs)) throw new StaleDescription(failure);
}

/** An entity's table in a write. One that was missing may have been created since. */
export async function tableInWrite(
  { session, tables }: { readonly session: Session; readonly tables: RealTables },
  entity: Entity,
): Promise<RealTable | undefined> {
  if (!tables.has(entity)) await requireSameTables(session, tables, [entity], changedDuringWrite(entity));
  return tables.get(entity);
}

/** A value may have been refused for a type or a default that its column no longer has. Then the write starts again. */
export async function recheckRefusal(
  session: Session,
  tables: RealTables,
  reached: readonly Entity[],
  error: unknown,
): Promise<void> {
  if (!(error instanceof ResourceError) || error.code !== 'validation_failed' || serverReport(error)) return;
  await requireSameTables(session, tables, [...new Set(reached)], error).catch((outcome: unknown) => {
    // Otherwise a hook has left the transaction unable to answer.
    if (outcome instanceof StaleDescription) throw outcome;
  });
}

/** Whether a statement that casts keys to their column's type may have failed because that has changed. */
export function isStaleCast(error: unknown): boolean {
  return /^(42883|42704|22P02)$/.test(serverReport(error)?.code ?? '');
}
