// The statements for a batch of stored rows, which their keys name.
import type { Entity, Field, Row } from '../../catalog/entity.js';
import { tableVersion } from '../../catalog/same-table.js';
import { NONE } from '../../collections/lists.js';
import { loadableFields, realColumn, type RealTable } from '../../database/real-table.js';
import { isExpression } from '../../sequelize/query-generator.js';
import type { PassedKeys } from '../../sql/passed-keys.js';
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
import { BatchRows, type ColumnValues, isConstant } from './batch-rows.js';
import { type BatchStatement, typeWitnesses } from './batch-statement.js';
import { confirmRow } from './confirmations.js';

/** Returns `returning` and then the row's place in the batch, from 1: an UPDATE keeps no order. Under a rule, nothing. */
export function updateSql(
  entity: Entity,
  table: RealTable | undefined,
  keys: readonly Row[],
  written: readonly ColumnValues[],
  returning: readonly Field[],
  confirmation?: PassedKeys,
): BatchStatement {
  const batch = new BatchRows(entity, table);
  // A join takes longer to plan than one row takes to write.
  const isLone = keys.length === 1 && written.every(({ field, values }) => isConstant(field, values));
  const isRow = isLone ? matchesAny(entity, 't', entity.key, keys) : pairedByKey(entity, batch, keys);
  const assignments = written.map(
    (item) =>
      sql`${raw(quoteName(item.field.column))} = ${batch.value(item, `t.${quoteName(item.field.column)}`)}`,
  );
  const version = entity.version ? undefined : tableVersion(entity);
  if (version && realColumn(table, version) && !written.some(({ field }) => field.column === version.column))
    assignments.push(sql`${raw(quoteName(version.column))} = coalesce(${column('t', version)}, 0) + 1`);
  const guard = batch.guard();
  const types = typeWitnesses(table, keys.length, written);
  const cells = [
    ...returning.map((field) => column('t', field)),
    ...(types ?? NONE),
    ...(confirmation ? [confirmRow(entity, confirmation)] : []),
    isLone ? raw('1') : PLACE,
  ];
  const returned = table?.hasUpdateRule ? NOTHING : sql` RETURNING ${join(cells)}`;
  const source = isLone ? NOTHING : sql` FROM ${batch.table(true)}`;
  return {
    sql: sql`UPDATE ${tableAs(entity, 't')} SET ${join(assignments)}${source} WHERE ${and([isRow, guard])}${returned}`,
    isGuarded: guard !== undefined,
    isPreparable: types !== undefined,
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
  confirmation?: PassedKeys,
): Sql {
  const cells = join([columns('t', entity.key), ...(confirmation ? [confirmRow(entity, confirmation)] : [])]);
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
