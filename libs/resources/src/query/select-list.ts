import type { Entity, Field, Relation } from '../catalog/entity.js';
import { hasHook } from '../catalog/sequelize-internals.js';
import { columns, join, raw, type Sql, sql } from '../sql/sql.js';
import type { ReadPlan, SortTerm } from './read-plan.js';
import type { RowRules } from './row-rules.js';

/** Where a plan's values stand in a result row: its columns, then its counts, then its join columns. */
export interface Layout {
  readonly columns: readonly Field[];
  readonly linkColumns: readonly Field[];
  /** The first cell after these, where a statement puts what only it needs. */
  readonly width: number;
}

/** Getters, virtual attributes and `afterFind` run on instances and may read any column. */
export function needsInstances(entity: Entity, fields: readonly Field[]): boolean {
  return fields.some((field) => field.hasGetter || field.virtual) || hasHook(entity.model, 'afterFind');
}

/** The fields of a source row that identify it to a relation. */
export function sourceFieldsOf(relation: Relation): readonly Field[] {
  return relation.kind === 'custom' ? relation.source.key : [relation.sourceField];
}

export function layoutOf(plan: ReadPlan): Layout {
  const { entity, fields, linkFields, via, counts, includes } = plan;
  const needed = [
    ...entity.key,
    ...(entity.version ? [entity.version] : []),
    ...includes.flatMap((include) => sourceFieldsOf(include.via)),
  ];
  const own = needsInstances(entity, fields) ? entity.columns : [...new Set([...fields, ...needed])];
  const linkColumns = via?.kind === 'manyToMany' && linkFields.length > 0 ? via.through.entity.columns : [];
  return { columns: own, linkColumns, width: own.length + counts.length + linkColumns.length };
}

export function selectList(
  rules: RowRules,
  plan: ReadPlan,
  layout: Layout,
  alias: string,
  linkAlias: string,
): Sql[] {
  return [
    columns(alias, layout.columns),
    ...plan.counts.map((relation) => rules.count(relation, alias)),
    ...(layout.linkColumns.length > 0 ? [columns(linkAlias, layout.linkColumns)] : []),
  ];
}

export function sortValue(rules: RowRules, { subject }: SortTerm, alias: string, linkAlias: string): Sql {
  switch (subject.kind) {
    case 'count':
      return rules.count(subject.relation, alias);
    case 'link':
      return columns(linkAlias, [subject.field]);
    case 'rank':
      return sql`(${subject.rank(alias)})::float8`;
    case 'field':
      return valueAlong(rules, subject.path, subject.field, alias);
  }
}

/** A subquery and not a join, so that a row can be neither dropped nor repeated by what it is sorted on. */
function valueAlong(
  rules: RowRules,
  [relation, ...rest]: readonly Relation[],
  field: Field,
  alias: string,
): Sql {
  if (!relation) return columns(alias, [field]);
  const { key } = relation.target;
  const first = (target: string) =>
    relation.kind === 'belongsTo' || key.length === 0
      ? raw(' LIMIT 1')
      : sql` ORDER BY ${columns(target, key)} LIMIT 1`;
  return rules.subquery(
    relation,
    alias,
    (target) => valueAlong(rules, rest, field, target),
    undefined,
    first,
  );
}

/** `values` are what the terms sort on, in their order. */
export function orderBy(terms: readonly SortTerm[], values: readonly Sql[]): Sql {
  const items = terms.map(({ descending, nullsFirst }, index) => {
    const nulls = nullsFirst === descending ? '' : nullsFirst ? ' NULLS FIRST' : ' NULLS LAST';
    return sql`${values[index]!}${raw((descending ? ' DESC' : '') + nulls)}`;
  });
  return items.length > 0 ? sql` ORDER BY ${join(items)}` : raw('');
}
