import type { Field } from '../../catalog/entity.js';
import { realColumn, type RealTable } from '../../database/real-table.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { quoteName, raw, type Sql } from '../../sql/sql.js';
import type { ColumnValues } from './batch-rows.js';

export interface BatchStatement {
  readonly sql: Sql;
  /** It writes nothing if the table is no longer as it was described. */
  readonly isGuarded: boolean;
  /** The server may keep it. */
  readonly isPreparable: boolean;
}

const MOST_ROWS_KEPT = 50;

/**
 * Nulls of the written columns' types, for a statement that the server is to keep. Its parameters keep their types
 * through a migration and could cut values short, but the server refuses it once its result would have other types.
 */
export function typeWitnesses(
  table: RealTable | undefined,
  count: number,
  written: readonly ColumnValues[],
): Sql[] | undefined {
  // A kept statement that refuses a value has the write start over, hooks and all, so it takes only those that we check.
  const isChecked = ({ type }: Field) => (type.kind === 'array' ? type.element : type).kind !== 'other';
  const isPlain = ({ field, values }: ColumnValues) =>
    realColumn(table, field)?.readable && isChecked(field) && !values.some(isExpression);
  if (count > MOST_ROWS_KEPT || table?.kind !== 'table' || table.hasUpdateRule || !written.every(isPlain))
    return undefined;
  return written.map(({ field }) => typeWitness(field));
}

export function typeWitness(field: Field): Sql {
  return raw(`CASE WHEN false THEN t.${quoteName(field.column)} END`);
}
