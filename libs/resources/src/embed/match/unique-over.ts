import type { Entity, Field } from '../../catalog/entity.js';
import { realColumn } from '../../database/real-table.js';
import { identifiesRows } from '../../query/plan/unique-keys.js';
import type { WriteState } from '../state/write-state.js';

/** Whether a unique index on all of these fields is `NULLS NOT DISTINCT`, so that a null in them is a value like any other. */
export function hasEqualNulls({ tables }: WriteState, entity: Entity, fields: readonly Field[]): boolean {
  const table = tables.get(entity);
  const names = fields.map((field) => realColumn(table, field)?.name ?? field.column);
  return (table?.uniqueIndexes ?? []).some(
    ({ nullsAreEqual, columns }) => nullsAreEqual && names.every((name) => columns.includes(name)),
  );
}

/** Whether no two rows can have the same values in these fields, soft-deleted rows included. */
export function isUniqueOver({ tables }: WriteState, entity: Entity, fields: readonly Field[]): boolean {
  const table = tables.get(entity);
  if (table?.kind !== 'table') return identifiesRows(entity, fields);
  const names: (string | null)[] = fields.map((field) => realColumn(table, field)?.name ?? field.column);
  return table.uniqueIndexes.some(
    ({ condition, columns }) => condition === null && columns.every((name) => names.includes(name)),
  );
}
