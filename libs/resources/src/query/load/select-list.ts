import type { BelongsToRelation, Field, OwnedRelation, Relation, Row } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import type { Cells } from '../../sql/send.js';
import { column, join, NOTHING, raw, type Sql, sql } from '../../sql/sql.js';
import { showMicroseconds } from '../../sql/values/microseconds.js';
import { COUNT_TYPE } from '../filter/condition.js';
import type { Direction, ReadPlan, SortTerm } from '../plan/read-plan.js';
import type { RowRules } from '../rules/row-rules.js';
import { isPolymorphic, pointsAtTargetSql } from '../rules/type-markers.js';
import { rowAggregateSql, valueAlong } from './value-sql.js';

export const FLAG_TYPE: FieldType = { kind: 'boolean', key: 'BOOLEAN', sql: 'BOOLEAN' };
export const TEXT_TYPE: FieldType = {
  kind: 'text',
  key: 'TEXT',
  sql: 'TEXT',
  length: undefined,
  padded: false,
  caseless: false,
};

/** Where a plan's values stand in a result row: its columns, its counts, its aggregates, its type tests, and its join columns. */
export interface Layout {
  readonly columns: readonly Field[];
  /** The polymorphic relations to include, each with a cell that says whether the row is of its type. */
  readonly typeTests: readonly Relation[];
  readonly linkColumns: readonly Field[];
  /** The type of each of these cells. */
  readonly types: readonly FieldType[];
  /** The first cell after these, where a statement puts what only it needs. */
  readonly width: number;
}

/** The fields of a source row that identify it to a relation. */
export function sourceFieldsOf(relation: Relation): readonly Field[] {
  return relation.kind === 'custom' ? relation.source.key : [relation.sourceField];
}

/** Whether a related row's own columns join it to its parent. Other rows end in the values that do. */
export function holdsJoinKey(via: Relation): via is OwnedRelation | BelongsToRelation {
  return via.kind === 'owned' || via.kind === 'belongsTo';
}

export function layoutOf(plan: ReadPlan): Layout {
  const { entity, linkFields, via, counts, includes } = plan;
  const own = plan.whole ? entity.columns : neededColumns(plan);
  const linkColumns = via?.kind === 'manyToMany' && linkFields.length > 0 ? via.through.entity.columns : [];
  const typeTests = includes.map((include) => include.via).filter(isPolymorphic);
  const types = own.map(({ type }) => type);
  types.push(...counts.map(() => COUNT_TYPE));
  for (const { type } of plan.aggregates) types.push(type);
  types.push(...typeTests.map(() => FLAG_TYPE));
  for (const { type } of linkColumns) types.push(type);
  return { columns: own, typeTests, linkColumns, types, width: types.length };
}

function neededColumns({ fields, inputs, identity, via, includes }: ReadPlan): Field[] {
  const needed = new Set<Field>();
  for (const list of [fields, inputs, identity])
    for (const field of list) if (!field.virtual) needed.add(field);
  if (via && holdsJoinKey(via)) needed.add(via.targetField);
  for (const include of includes) for (const field of sourceFieldsOf(include.via)) needed.add(field);
  return [...needed];
}

/** Makes rows of the stored ones among `fields`, from cells that hold the `loaded` columns from `start` on. */
export function rowReader(
  fields: readonly Field[],
  loaded: readonly Field[],
  start = 0,
): (cells: Cells) => Row {
  const stored = fields.filter((field) => !field.virtual);
  const names = stored.map(({ name }) => name);
  const positions = stored.map((field) => start + loaded.indexOf(field));
  const exact = stored.filter(({ type }) => type.kind === 'timestamp' && type.exact);
  return (cells) => {
    const row: Row = {};
    for (let index = 0; index < names.length; index++) row[names[index]!] = cells[positions[index]!];
    for (let index = 0; index < exact.length; index++) showMicroseconds(row[exact[index]!.name]);
    return row;
  };
}

/** One item for each cell of the layout. */
export function selectList(
  rules: RowRules,
  plan: ReadPlan,
  layout: Layout,
  alias: string,
  linkAlias: string,
): Sql[] {
  return [
    ...layout.columns.map((field) => column(alias, field)),
    ...plan.counts.map((relation) => rules.count(relation, alias)),
    ...plan.aggregates.map((aggregate) => rowAggregateSql(rules, aggregate, alias)),
    ...layout.typeTests.map((relation) => pointsAtTargetSql(relation, alias)!),
    ...layout.linkColumns.map((field) => column(linkAlias, field)),
  ];
}

export function sortValue(rules: RowRules, { subject }: SortTerm, alias: string, linkAlias: string): Sql {
  switch (subject.kind) {
    case 'count':
      return rules.count(subject.relation, alias);
    case 'aggregate':
      return rowAggregateSql(rules, subject.aggregate, alias);
    case 'link':
      return column(linkAlias, subject.field);
    case 'rank':
      return sql`(${subject.rank(alias)})::float8`;
    case 'field':
      return valueAlong(rules, subject, alias);
  }
}

/** `values` are what the terms sort on, in their order. */
export function orderBy(terms: readonly Direction[], values: readonly Sql[]): Sql {
  const items = terms.map(({ descending, nullsFirst }, index) => {
    const nulls = nullsFirst === descending ? '' : nullsFirst ? ' NULLS FIRST' : ' NULLS LAST';
    return sql`${values[index]!}${raw((descending ? ' DESC' : '') + nulls)}`;
  });
  return items.length > 0 ? sql` ORDER BY ${join(items)}` : NOTHING;
}
