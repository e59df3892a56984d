import type { Entity, Field } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { type RealTable, storedName } from '../../database/real-table.js';
import { mayBeStale } from '../../database/stale-tables.js';
import { serverReport } from '../../errors/database-failure.js';
import { raw } from '../../sql/sql.js';
import { isSame } from '../state/change.js';
import { selectForEach } from '../state/select-for-each.js';
import type { WriteState } from '../state/write-state.js';
import type { RowUpdate } from './update-rows.js';

const UNDEFINED_COLUMN = '42703';

/**
 * Splits a batch of updates into turns, so that a row can hand its place in a partial unique index to another, as when
 * the default address changes. PostgreSQL checks such an index row by row, in no set order, and cannot defer it. A row
 * that is outside the index is in nobody's way, so it goes last.
 */
export async function holdersFirst(
  state: WriteState,
  updates: readonly RowUpdate[],
): Promise<(readonly RowUpdate[])[]> {
  const { entity } = updates[0]!.change;
  const conditions = contestedConditions(entity, state.tables.get(entity), updates);
  if (conditions.length === 0) return [updates];
  const placesHeld = raw(conditions.map((condition) => `((${condition}) IS TRUE)::int`).join(' + '));
  const changes = updates.map(({ change }) => change);
  const held = await selectForEach(state, changes, placesHeld).catch((error: unknown) => {
    const isGone = serverReport(error)?.code === UNDEFINED_COLUMN;
    throw isGone ? mayBeStale(entity.connection, state.session, error) : error;
  });
  const turns = groupBy(updates, ({ change }) => Number(held.get(change) ?? 0));
  return [...turns].sort(([a], [b]) => b - a).map(([, turn]) => turn);
}

/** The conditions of the indexes that some rows may leave while others enter: they get different values in a column of it. */
function contestedConditions(
  entity: Entity,
  table: RealTable | undefined,
  updates: readonly RowUpdate[],
): string[] {
  if (!table || updates.length < 2) return [];
  const names = (condition: string, column: string) => condition.includes(column.replaceAll('"', '""'));
  return table.uniqueIndexes.flatMap(({ condition }) => {
    if (condition === null) return [];
    const isReadable = [...table.columns.values()].every(
      ({ name, readable }) => readable || !names(condition, name),
    );
    const named = entity.columns.filter((field) => names(condition, storedName(field)));
    return isReadable && getDifferentValues(updates, named) ? condition : [];
  });
}

function getDifferentValues(updates: readonly RowUpdate[], named: readonly Field[]): boolean {
  const [first, ...others] = updates.filter(({ fields }) => named.some((field) => fields.includes(field)));
  return others.some(({ fields, values }) =>
    named.some(
      (field) => fields.includes(field) && !isSame(field.type, values[field.name], first!.values[field.name]),
    ),
  );
}
