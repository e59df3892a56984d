import type { Entity, Field, Row } from '../../catalog/entity.js';
import { NONE } from '../../collections/lists.js';
import { isReinterpreted } from '../../database/real-field-type.js';
import { loadableFields, realColumn, type RealTable } from '../../database/real-table.js';
import { isAsDescribed } from '../../database/signature.js';
import { expressionSql, isExpression } from '../../sequelize/query-generator.js';
import type { HandOver } from '../../sql/hand-over.js';
import {
  and,
  column,
  columns,
  join,
  NOTHING,
  quoteName,
  raw,
  type Sql,
  sql,
  tableAs,
} from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { BatchRows, type ColumnValues, isConstant, needsOwnSql, valueSql } from './batch-rows.js';
import { signReceipt } from './receipts.js';

export interface BatchStatement {
  readonly sql: Sql;
  /** It writes nothing if the table is no longer as it was described. */
  readonly isGuarded: boolean;
  /** The server may keep it. */
  readonly isReusable: boolean;
}

interface InsertOptions {
  readonly returning?: readonly Field[];
  /** It is signed only for a row that has a value in each of `filled`. */
  readonly receipt?: { readonly to: HandOver; readonly filled: readonly Field[] } | undefined;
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
  { returning = NONE, receipt, overriding = false }: InsertOptions = {},
): BatchStatement {
  const names =
    written.length > 0
      ? raw(` (${written.map(({ field }) => quoteName(field.column)).join(', ')})`)
      : NOTHING;
  const parsedAsColumn = table && written.some(({ field }) => isReinterpreted(field));
  const hasSameTypes = parsedAsColumn ? [isAsDescribed(entity, table, 'columns')] : [];
  const returned = [...returning.map((field) => column('t', field)), ...hasSameTypes];
  if (receipt) {
    const isFilled = receipt.filled.map((field) => sql`num_nonnulls(${column('t', field)}) = 1`);
    returned.push(sql`(${signReceipt(entity, receipt.to, [...hasSameTypes, ...isFilled])})::int`);
  }
  const types = typeWitnesses(table, count, written);
  returned.push(...(types ?? NONE));
  const isReusable = types !== undefined;
  const statement = (source: Sql) =>
    sql`INSERT INTO ${tableAs(entity, 't')}${names}${overriding ? raw(' OVERRIDING SYSTEM VALUE') : NOTHING} ${source} RETURNING ${returned.length > 0 ? join(returned) : raw('1')}`;
  if ((count === 1 && written.length > 0) || !written.every((item) => fitsArray(entity, table, item)))
    return { sql: statement(valuesList(entity, count, written)), isGuarded: false, isReusable };

  const batch = new BatchRows(entity, table);
  const values = written.map((item) => batch.value(item, 'NULL'));
  const source = batch.isEmpty ? sql`generate_series(1, ${count}::int)` : batch.table();
  const guard = batch.guard();
  return {
    sql: statement(sql`SELECT ${join(values)} FROM ${source}${guard ? sql` WHERE ${guard}` : NOTHING}`),
    isGuarded: guard !== undefined,
    isReusable,
  };
}

const MOST_ROWS_KEPT = 50;

/**
 * Nulls of the written columns' types, for a statement that the server is to keep. Its parameters keep their types
 * through a migration and could cut values short, but the server refuses it once its result would have other types.
 */
function typeWitnesses(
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
  return written.map(({ field }) => raw(`CASE WHEN false THEN t.${quoteName(field.column)} END`));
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

/** Returns `returning` and then the row's place in the batch, from 1: an UPDATE keeps no order. Under a rule, nothing. */
export function updateSql(
  entity: Entity,
  table: RealTable | undefined,
  keys: readonly Row[],
  written: readonly ColumnValues[],
  returning: readonly Field[],
  receipt?: HandOver,
): BatchStatement {
  const batch = new BatchRows(entity, table);
  // A join takes longer to plan than one row takes to write.
  const isLone = keys.length === 1 && written.every(({ field, values }) => isConstant(field, values));
  const isRow = isLone ? matchesAny(entity, 't', entity.key, keys) : pairedByKey(entity, batch, keys);
  const assignments = written.map(
    (item) =>
      sql`${raw(quoteName(item.field.column))} = ${batch.value(item, `t.${quoteName(item.field.column)}`)}`,
  );
  const guard = batch.guard();
  const types = typeWitnesses(table, keys.length, written);
  const cells = [
    ...returning.map((field) => column('t', field)),
    ...(types ?? NONE),
    ...(receipt ? [signReceipt(entity, receipt)] : []),
    isLone ? raw('1') : PLACE,
  ];
  const returned = table?.hasUpdateRule ? NOTHING : sql` RETURNING ${join(cells)}`;
  const source = isLone ? NOTHING : sql` FROM ${batch.table(true)}`;
  return {
    sql: sql`UPDATE ${tableAs(entity, 't')} SET ${join(assignments)}${source} WHERE ${and([isRow, guard])}${returned}`,
    isGuarded: guard !== undefined,
    isReusable: types !== undefined,
  };
}

/** For each of the rows that is stored: whether it already holds its values, then `returning`, then its place. */
export function holdsValuesSql(
  entity: Entity,
  table: RealTable | undefined,
  keys: readonly Row[],
  written: readonly ColumnValues[],
  returning: readonly Field[],
): Sql {
  const batch = new BatchRows(entity, table);
  const isRow = pairedByKey(entity, batch, keys);
  const tests = written.map((item) => {
    const { definition: type, readable } = realColumn(table, item.field) ?? {};
    // The application's SQL may have effects, so it is not run a second time.
    if (!type || !readable || item.values.some(isExpression)) return raw('FALSE');
    const stored = `t.${quoteName(item.field.column)}`;
    return sql`${raw(stored)}::text IS NOT DISTINCT FROM (${batch.value(item, stored)})::${raw(type)}::text`;
  });
  return sql`SELECT ${and(tests)}, ${withPlace(returning)} FROM ${tableAs(entity, 't')}, ${batch.table(true)} WHERE ${isRow}`;
}

function pairedByKey(entity: Entity, batch: BatchRows, keys: readonly Row[]): Sql {
  const sameKey = entity.key.map(
    (field) =>
      sql`${column('t', field)} = ${batch.array(
        field,
        keys.map((key) => key[field.name]),
      )}`,
  );
  // Given only the join, the planner scans a whole table of some 20,000 rows to update 30.
  // Not for a composite key: a part of it is not unique, and a low estimate there would make the join quadratic.
  return and([entity.key.length === 1 ? matchesAny(entity, 't', entity.key, keys) : undefined, ...sameKey]);
}

const PLACE = raw('u."(place)"::int');

function withPlace(returning: readonly Field[]): Sql {
  return join([...returning.map((field) => column('t', field)), PLACE]);
}

/** Returns the key of each deleted row, unless a rule stands in for the delete: a rule need not return anything. */
export function deleteSql(
  entity: Entity,
  table: RealTable | undefined,
  keys: readonly Row[],
  receipt?: HandOver,
): Sql {
  const cells = join([columns('t', entity.key), ...(receipt ? [signReceipt(entity, receipt)] : [])]);
  const returning = table?.hasDeleteRule ? NOTHING : sql` RETURNING ${cells}`;
  return sql`DELETE FROM ${tableAs(entity, 't')} WHERE ${matchesAny(entity, 't', entity.key, keys)}${returning}`;
}

/** For each of the rows that is stored: a text that changes whenever the row is written, and then its place. */
export function rowVersionsSql(entity: Entity, table: RealTable | undefined, keys: readonly Row[]): Sql {
  const batch = new BatchRows(entity, table);
  const isRow = pairedByKey(entity, batch, keys);
  const version =
    table?.kind === 'table'
      ? raw('(t.tableoid, t.ctid)')
      : sql`ROW(${columns('t', loadableFields(entity, table))})`;
  return sql`SELECT ${version}::text, ${withPlace([])} FROM ${tableAs(entity, 't')}, ${batch.table(true)} WHERE ${isRow}`;
}
