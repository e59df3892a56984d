// The statement for a lone row. The policy is in its WHERE and in a check of what it returns, so it writes no row, or
// fails, wherever the stages of the writer would refuse.
import type { Entity, Field, Row } from '../../catalog/entity.js';
import { isAsDescribed } from '../../database/signature.js';
import { HandOver } from '../../sql/hand-over.js';
import {
  and,
  column,
  failUnless,
  join,
  NOTHING,
  or,
  quoteName,
  raw,
  type Sql,
  sql,
  tableAs,
} from '../../sql/sql.js';
import { Slot, Template } from '../../sql/template.js';
import { valueText } from '../../sql/values/value-text.js';
import { valueSql } from '../execute/batch-rows.js';
import { typeWitness } from '../execute/batch-statement.js';
import { signReceipt } from '../execute/receipts.js';
import { nameable } from '../state/load-rows.js';
import { stillHolds } from '../state/select-locked.js';
import type { LoneValues } from './lone-values.js';
import type { ColumnProgram, LoneMode, RowProgram } from './row-program.js';

export const TABLE_HAS_CHANGED = 'The table has changed since it was described';
const REFUSED = 'The row is not as it must be';

/** Hands the key of a new row to the read behind it. Their transaction has no other statement. */
export const NEW_KEY = new HandOver('lone');

const slot = (fill: (values: LoneValues) => Sql) => new Slot(fill);

/** Each returns the row's key, and then cells that mean nothing. */
export function loneStatement(program: RowProgram, mode: LoneMode, values: LoneValues): Template<LoneValues> {
  const { written, compared, version, expectVersions } = values;
  let form = `${mode} ${compared?.length} ${version !== undefined} ${expectVersions !== undefined}`;
  for (const { index } of written) form += ` ${index}`;
  const write = mode === 'insert' ? insertSql : changeSql;
  return (
    program.statements.get(form) ?? program.statements.set(form, new Template(write(program, values, mode)))
  );
}

function insertSql(program: RowProgram, { written }: LoneValues): Sql {
  const { entity } = program;
  const fields = written.map(({ field }) => field);
  const names =
    fields.length > 0 ? raw(` (${fields.map((field) => quoteName(field.column)).join(', ')})`) : NOTHING;
  const filled = entity.columns.filter((field) => !field.nullable && !fields.includes(field));
  const isRight = and([
    ...filled.map((field) => sql`num_nonnulls(${column('t', field)}) = 1`),
    slot(({ rules }) => rules.allowed(entity, 'create', 't')),
  ]);
  const returned = [...returning(entity, fields, isRight), signReceipt(entity, NEW_KEY)];
  const source = sql`SELECT ${join(fields.map((field) => valueOf(entity, field)))} WHERE ${isDescribed(program)}`;
  return sql`INSERT INTO ${tableAs(entity, 't')}${names} ${source} RETURNING ${join(returned)}`;
}

function changeSql(program: RowProgram, values: LoneValues, mode: LoneMode): Sql {
  const { entity } = program;
  const { version } = entity;
  const { written, compared } = values;
  const action = mode === 'update' ? 'update' : 'delete';
  const allowed = slot(({ rules }) => rules.allowed(entity, action, 't'));
  const where = and([
    ...entity.key.map((field) => sql`${column('t', field)} = ${bound(field, ({ key }) => key!)}`),
    slot(({ rules }) => nameable(entity)(rules, 't')),
    allowed,
    ...versionTests(entity, values),
    ...(mode === 'update' ? written.map(keepsMicroseconds) : []),
    compared && or(compared.map(({ field }) => sql`${column('t', field)} IS DISTINCT FROM ${bound(field)}`)),
    isDescribed(program),
  ]);
  const fields = written.map(({ field }) => field);
  if (fields.length === 0)
    return sql`DELETE FROM ${tableAs(entity, 't')} WHERE ${where} RETURNING ${join(returning(entity, fields))}`;

  const assignments = fields.map((field) => sql`${raw(quoteName(field.column))} = ${valueOf(entity, field)}`);
  if (version)
    assignments.push(sql`${raw(quoteName(version.column))} = coalesce(${column('t', version)}, 0) + 1`);
  const isRight =
    mode === 'update' ? and([allowed, slot(({ rules }) => rules.allowed(entity, 'read', 't'))]) : undefined;
  return sql`UPDATE ${tableAs(entity, 't')} SET ${join(assignments)} WHERE ${where} RETURNING ${join(returning(entity, fields, isRight))}`;
}

function versionTests({ version: field }: Entity, { version, expectVersions }: LoneValues): Sql[] {
  if (!field) return expectVersions ? [raw('FALSE')] : [];
  const stored = column('t', field);
  return [
    ...(version === undefined
      ? []
      : [slot((values) => sql`${stored} = ${valueText(field.type, values.version)}`)]),
    ...(expectVersions
      ? [slot((values) => sql`${stored}::text = ANY (${values.expectVersions!}::text[])`)]
      : []),
  ];
}

/** A `Date` has no microseconds, so to the writer one that agrees in the rest is no change. */
function keepsMicroseconds({ field }: ColumnProgram): Sql | undefined {
  if (field.type.kind !== 'timestamp') return undefined;
  const stored = column('t', field);
  return sql`(${stored} > ${bound(field)} AND ${stored} - interval '1 millisecond' < ${bound(field)}) IS NOT TRUE`;
}

function returning(entity: Entity, written: readonly Field[], isRight?: Sql): Sql[] {
  const key = entity.key.map((field) => column('t', field));
  return [...key, ...written.map(typeWitness), ...(isRight ? [failUnless(isRight, REFUSED)] : [])];
}

function isDescribed({ entity, table }: RowProgram): Sql {
  const holds = and([stillHolds(entity, table), isAsDescribed(entity, table, 'triggers')]);
  return sql`${failUnless(holds, TABLE_HAS_CHANGED)} = 0`;
}

function valueOf(entity: Entity, field: Field): Sql {
  return slot(({ row }) => valueSql(entity, field, row[field.name]));
}

function bound(field: Field, rowOf: (values: LoneValues) => Row = ({ row }) => row): Sql {
  return slot((values) => sql`${valueText(field.type, rowOf(values)[field.name])}`);
}
