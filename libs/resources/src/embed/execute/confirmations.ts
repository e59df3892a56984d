// A statement for one row can leave a confirmation with the server: the row's key, if the row was written as it should be.
// Later statements of the pipeline find the row by it, and the COMMIT depends on it.
import type { Entity } from '../../catalog/entity.js';
import { castOf, realColumn, type RealTable } from '../../database/real-table.js';
import type { PassedKeys } from '../../sql/passed-keys.js';
import { and, column, join, raw, type Sql, sql } from '../../sql/sql.js';

/** For the RETURNING list of a statement on `t`. */
export function confirmRow({ key }: Entity, confirmation: PassedKeys, conditions: readonly Sql[] = []): Sql {
  const parts = sql`ARRAY[${join(key.map((field) => sql`${column('t', field)}::text`))}]::text[]`;
  return confirmation.leave(
    conditions.length > 0 ? sql`CASE WHEN ${and(conditions)} THEN ${parts} END` : parts,
  );
}

export function hasConfirmedKey(
  { key }: Entity,
  table: RealTable,
  alias: string,
  confirmation: PassedKeys,
): Sql {
  return and(
    key.map((field, index) => {
      const part = sql`(${confirmation.requiredKeys('text')})[${raw(String(index + 1))}]`;
      return sql`${column(alias, field)} = (SELECT ${part}::${raw(castOf(realColumn(table, field)!))})`;
    }),
  );
}

/** Through a view, RETURNING does not show that a row was written. */
export function canConfirm(table: RealTable | undefined, count: number): boolean {
  return count === 1 && table?.kind === 'table';
}
