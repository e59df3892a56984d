// PostgreSQL reports no error when a trigger, a rule or row security passes over a row. Only the count tells.
import type { Entity, Row } from '../../catalog/entity.js';
import type { RealTable, RealTables } from '../../database/real-table.js';
import { mayBeStale, requireSameTables } from '../../database/stale-tables.js';
import { isAborted } from '../../errors/database-failure.js';
import { errorAt, type ResourceError } from '../../errors/resource-error.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { atPlace } from './batch-columns.js';
import { rowVersionsSql } from './keyed-sql.js';

export function skipped({ entity, pointer, fate }: Change): ResourceError {
  const verb = fate === 'deleted' ? 'delete' : 'update';
  const message = `The database did not ${verb} this ${entity.name}: a trigger, a rule or row security kept it as it is.`;
  return errorAt('forbidden', pointer, message, 'write_skipped');
}

export function vanished({ entity, pointer }: Change): ResourceError {
  const message = `This ${entity.name} was removed, by a cascade or a hook, before its changes could be stored.`;
  return errorAt('write_conflict', pointer, message, 'write_skipped');
}

/** Whether a row that cannot be found is gone. Row security may hide it instead, once the rows that showed it are deleted. */
export function absenceMeansRemoval(state: WriteState, tables: RealTables, entity: Entity): boolean {
  const table = tables.get(entity);
  if (!table?.rowSecurity.applies) return true;
  const deletedFrom = new Set(
    state.changes.flatMap((change) => (change.operation === 'delete' ? change.entity : [])),
  );
  return [...deletedFrom].some((other) =>
    tables.get(other)?.referencedBy.some((key) => key.table.id === table.id && key.onDelete === 'CASCADE'),
  );
}

/** For each of the rows that can be found, a value that changes whenever the row is written. */
export async function rowVersions<Item extends { readonly address: Row | undefined }>(
  { session }: WriteState,
  entity: Entity,
  table: RealTable | undefined,
  rows: readonly Item[],
): Promise<Map<Item, unknown>> {
  const found = await session.run(
    rowVersionsSql(
      entity,
      table,
      rows.map(({ address }) => address!),
    ),
  );
  return new Map(found.map((cells) => [atPlace(rows, cells), cells[0]]));
}

/** Has the write start again if a migration has altered the table since it was described. */
export async function requireCurrent(state: WriteState, entity: Entity, failure: Error): Promise<void> {
  await requireSameTables(state.session, state.tables, [entity], failure).catch((error: unknown) => {
    // A later statement has failed, perhaps for lack of this one's rows.
    throw isAborted(error) ? mayBeStale(entity.connection, state.session, failure) : error;
  });
}
