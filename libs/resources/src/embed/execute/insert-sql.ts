import type { Entity, Field } from '../../catalog/entity.js';
import { NONE } from '../../collections/lists.js';
import { isReinterpreted } from '../../database/real-field-type.js';
import { realColumn, type RealTable } from '../../database/real-table.js';
import { isAsDescribed } from '../../database/signature.js';
import { expressionSql, isExpression } from '../../sequelize/query-generator.js';
import type { PassedKeys } from '../../sql/passed-keys.js';
import { column, join, NOTHING, quoteName, raw, type Sql, sql, tableAs } from '../../sql/sql.js';
import { BatchRows, type ColumnValues, isConstant, needsOwnSql, valueSql } from './batch-rows.js';
import { type BatchStatement, typeWitnesses } from './batch-statement.js';
import { confirmRow } from './confirmations.js';

interface InsertOptions {
  readonly returning?: readonly Field[];
  /** It is signed only for a row that has a value in each of `filled`. */
  readonly confirmation?: { readonly to: PassedKeys; readonly filled: readonly Field[] } | undefined;
  /** Some values were drawn for a `GENERATED ALWAYS` column. */
  readonly overriding?: boolean;
}

/**
 * Rows come back in the order they were given: an INSERT handles its input one row at a time. A `false` after `returning`
 * means that values were parsed as a type which their column may no longer have.
 */
export function insertSql(
  entity: Entity,
  table: RealTable | undefined,
  count: number,
  written: readonly ColumnValues[],
  { returning = NONE, confirmation, overriding = false }: InsertOptions = {},
): BatchStatement {
  const names =
    written.length > 0
      ? raw(` (${written.map(({ field }) => quoteName(field.column)).join(', ')})`)
      : NOTHING;
  const parsedAsColumn = table && written.some(({ field }) => isReinterpreted(field));
  const hasSameTypes = parsedAsColumn ? [isAsDescribed(entity, table, 'columns')] : [];
  const returned = [...returning.map((field) => column('t', field)), ...hasSameTypes];
  if (confirmation) {
    const isFilled = confirmation.filled.map((field) => sql`num_nonnulls(${column('t', field)}) = 1`);
    returned.push(sql`(${confirmRow(entity, confirmation.to, [...hasSameTypes, ...isFilled])})::int`);
  }
  const types = typeWitnesses(table, count, written);
  returned.push(...(types ?? NONE));
  const isPreparable = types !== undefined;
  const statement = (source: Sql) =>
    sql`INSERT INTO ${tableAs(entity, 't')}${names}${overriding ? raw(' OVERRIDING SYSTEM VALUE') : NOTHING} ${source} RETURNING ${returned.length > 0 ? join(returned) : raw('1')}`;
  if ((count === 1 && written.length > 0) || !written.every((item) => fitsArray(entity, table, item)))
    return { sql: statement(valuesList(entity, count, written)), isGuarded: false, isPreparable };

  const batch = new BatchRows(entity, table);
  const values = written.map((item) => batch.value(item, 'NULL'));
  const source = batch.isEmpty ? sql`generate_series(1, ${count}::int)` : batch.table();
  const guard = batch.guard();
  return {
    sql: statement(sql`SELECT ${join(values)} FROM ${source}${guard ? sql` WHERE ${guard}` : NOTHING}`),
    isGuarded: guard !== undefined,
    isPreparable,
  };
}

/** An array has no way to say `DEFAULT`, so a row can only leave out a column whose default is known to be null. */
function fitsArray(
  { model }: Entity,
  table: RealTable | undefined,
  { field, values }: ColumnValues,
): boolean {
  const [first] = values;
  // In a select list, a subquery would run once for all rows, and a ROW would not take its column's type.
  if (isExpression(first) && /\bSELECT\b|\bROW\s*\(|^\s*\(/i.test(expressionSql(model, first))) return false;
  if (isConstant(field, values)) return true;
  if (values.some((value) => isExpression(value) || needsOwnSql(field, value))) return false;
  if (!values.includes(undefined)) return true;
  const real = realColumn(table, field);
  return table?.kind === 'table' && real !== undefined && !real.filledBy && !real.type.isDomain;
}

const MOST_PARAMETERS = 60_000;

/** Slower than arrays, but PostgreSQL treats each cell just as it would in an INSERT of that row alone. */
function valuesList(entity: Entity, count: number, written: readonly ColumnValues[]): Sql {
  let parameters = 0;
  const bind = (text: string | null) => {
    if (text === null) return raw('NULL');
    return parameters++ < MOST_PARAMETERS ? sql`${text}` : raw(`E'${text.replace(/['\\]/g, '$&$&')}'`);
  };
  const rows = Array.from({ length: count }, (_, index) => {
    const cells = written.map(({ field, values }) =>
      values[index] === undefined ? raw('DEFAULT') : valueSql(entity, field, values[index], bind),
    );
    return sql`(${join(cells)})`;
  });
  return sql`VALUES ${join(rows)}`;
}
