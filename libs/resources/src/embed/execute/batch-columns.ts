import type { Entity, Field } from '../../catalog/entity.js';
import type { Cells } from '../../sql/session.js';
import type { Change } from '../state/change.js';
import type { ColumnValues } from './batch-rows.js';

/** The columns that any of the rows gives a value. Of two attributes on one column, the later wins, as in Sequelize. */
export function columnValues<Item>(
  entity: Entity,
  rows: readonly Item[],
  valueOf: (row: Item, field: Field) => unknown,
): ColumnValues[] {
  const byColumn = new Map<string, ColumnValues>();
  for (const field of entity.columns) {
    if (!rows.some((row) => valueOf(row, field) !== undefined)) continue;
    const earlier = byColumn.get(field.column)?.values;
    const values = rows.map((row, index) => {
      const value = valueOf(row, field);
      return value === undefined ? earlier?.[index] : value;
    });
    byColumn.set(field.column, { field, values });
  }
  return [...byColumn.values()];
}

export function firstValues(written: readonly ColumnValues[], count: number): ColumnValues[] {
  return written.map(({ field, values }) => ({ field, values: values.slice(0, count) }));
}

/** Gives a row the values that its statement returned. */
export function takeReturned({ row }: Change, fields: readonly Field[], cells: Cells): void {
  for (let index = 0; index < fields.length; index++) row[fields[index]!.name] = cells[index];
}

/** The row of a batch that a result row, which ends in its place, stands for. */
export function atPlace<Item>(batch: readonly Item[], cells: Cells): Item {
  return batch[(cells.at(-1) as number) - 1]!;
}
