// The statement for a lone row. The policy is in its WHERE and in a check of what it returns, so it writes no row, or
// fails, wherever the stages of the writer would refuse.
import type { Entity, Field, Row } from '../../catalog/entity.js';
import { byIdentity, numberOf } from '../../collections/by-identity.js';
import { NONE } from '../../collections/lists.js';
import { Recent } from '../../collections/recent.js';
import { isAsDescribed } from '../../database/signature.js';
import { mostBytes, rowBytesSql } from '../../query/load/row-bytes.js';
import { PassedKeys } from '../../sql/passed-keys.js';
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
  TRUE,
} from '../../sql/sql.js';
import { Slot, Template } from '../../sql/template.js';
import { CELLS_ARE_READABLE } from '../../sql/value-settings.js';
import { valueText } from '../../sql/values/value-text.js';
import { valueSql } from '../execute/batch-rows.js';
import { typeWitness } from '../execute/batch-statement.js';
import { confirmRow } from '../execute/confirmations.js';
import { nameable } from '../state/load-rows.js';
import { stillHolds } from '../state/select-locked.js';
import type { LoneValues } from './lone-values.js';
import type { ColumnProgram, LoneMode, RowProgram } from './row-program.js';

export const TABLE_HAS_CHANGED = 'The table has changed since it was described';
const REFUSED = 'The row is not as it must be';

/** Hands the key of a new row to the read behind it. Their transaction has no other statement. */
export const NEW_KEY = new PassedKeys('lone');

const MOST_STATEMENTS = 32;
/** By the columns that they write. */
const statementsOf = byIdentity<RowProgram, Recent<string, Template<LoneValues>>>(
  () => new Recent(MOST_STATEMENTS),
);

const slot = (fill: (values: LoneValues) => Sql) => new Slot(fill);

/** What the caller is to be shown of the row: some of its columns, or whatever a read behind the statement finds. */
export type Showing =
  { readonly columns: readonly Field[]; readonly byteLimit: number } | 'by a read' | 'nothing';

/** Each returns the row's key, whether the caller may read the row, the columns to show, and cells that mean nothing. */
export function loneStatement(
  program: RowProgram,
  mode: LoneMode,
  values: LoneValues,
  showing: Showing,
): Template<LoneValues> {
  const { written, compared, version, expectVersions } = values;
  const shown = typeof showing === 'string' ? showing : `${numberOf(showing.columns)} ${showing.byteLimit}`;
  let form = `${mode} ${shown} ${compared?.length} ${version !== undefined} ${expectVersions !== undefined}`;
  for (const { index } of written) form += ` ${index}`;
  const write = mode === 'insert' ? insertSql : changeSql;
  const statements = statementsOf(program);
  return statements.get(form) ?? statements.set(form, new Template(write(program, values, showing, mode)));
}

function insertSql(program: RowProgram, { written }: LoneValues, showing: Showing): Sql {
  const { entity } = program;
  const fields = written.map(({ field }) => field);
  const names =
    fields.length > 0 ? raw(` (${fields.map((field) => quoteName(field.column)).join(', ')})`) : NOTHING;
  const filled = entity.columns.filter((field) => !field.nullable && !fields.includes(field));
  const isRight = and([
    ...filled.map((field) => sql`num_nonnulls(${column('t', field)}) = 1`),
    slot(({ rules }) => rules.allowed(entity, 'create', 't')),
  ]);
  const isVisible = slot(({ rules }) => rules.visible(entity, 't', { unscoped: true }));
  const returned = returning(
    entity,
    fields,
    showing,
    isRight,
    typeof showing === 'string' ? TRUE : isVisible,
  );
  if (showing === 'by a read') returned.push(confirmRow(entity, NEW_KEY));
  const source = sql`SELECT ${join(fields.map((field) => valueOf(entity, field)))} WHERE ${isDescribed(program)}`;
  return sql`INSERT INTO ${tableAs(entity, 't')}${names} ${source} RETURNING ${join(returned)}`;
}

function changeSql(program: RowProgram, values: LoneValues, showing: Showing, mode: LoneMode): Sql {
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
    return sql`DELETE FROM ${tableAs(entity, 't')} WHERE ${where} RETURNING ${join(returning(entity, fields, showing))}`;

  const assignments = fields.map((field) => sql`${raw(quoteName(field.column))} = ${valueOf(entity, field)}`);
  if (version)
    assignments.push(sql`${raw(quoteName(version.column))} = coalesce(${column('t', version)}, 0) + 1`);
  const isRight =
    mode === 'update' ? and([allowed, slot(({ rules }) => rules.allowed(entity, 'read', 't'))]) : undefined;
  return sql`UPDATE ${tableAs(entity, 't')} SET ${join(assignments)} WHERE ${where} RETURNING ${join(returning(entity, fields, showing, isRight))}`;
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

function returning(
  entity: Entity,
  written: readonly Field[],
  showing: Showing,
  isRight = TRUE,
  isVisible = TRUE,
): Sql[] {
  const { columns, byteLimit } =
    typeof showing === 'string' ? { columns: NONE, byteLimit: Infinity } : showing;
  const cells = columns.map((field) => column('t', field));
  const types = columns.map(({ type }) => type);
  const bytes = rowBytesSql(types, true, (position) => cells[position]!);
  const fits = mostBytes(types, true) > byteLimit ? sql`${bytes} <= ${raw(String(byteLimit))}` : TRUE;
  return [
    ...entity.key.map((field) => column('t', field)),
    isVisible,
    ...cells,
    ...written.filter((field) => !columns.includes(field)).map(typeWitness),
    failUnless(and([isRight, fits, CELLS_ARE_READABLE]), REFUSED),
  ];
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
