// The values that rows are sorted, grouped and totalled by.
import type { Relation } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { and, column, columns, join, NOTHING, raw, type Sql, sql, TRUE } from '../../sql/sql.js';
import { type Aggregate, isZeroWhenEmpty, type ValuePath } from '../plan/aggregate-plan.js';
import type { RowRules } from '../rules/row-rules.js';

/** A subquery and not a join, so that a row can be neither dropped nor repeated by the value it leads to. */
export function valueAlong(
  rules: RowRules,
  { path: [relation, ...rest], field }: ValuePath,
  alias: string,
): Sql {
  if (!relation) return column(alias, field);
  const { key } = relation.target;
  const isSingle = relation.kind === 'belongsTo' || key.length === 0;
  const first = (target: string) =>
    sql`${isSingle ? NOTHING : sql` ORDER BY ${columns(target, key)}`} LIMIT 1`;
  const value = (target: string) => valueAlong(rules, { path: rest, field }, target);
  return rules.subquery(relation, alias, value, undefined, first);
}

/** The visible rows at the end of a path from the row of `source`, once for each way to them. */
export function rowsAlong(rules: RowRules, path: readonly Relation[], source: string) {
  const [from, where] = [[] as Sql[], [] as Sql[]];
  let alias = source;
  for (const relation of path) {
    const related = rules.related(relation);
    from.push(related.from);
    where.push(rules.joinCondition(relation, alias, related), related.where);
    alias = related.alias;
  }
  return { alias, from, where: and(where) };
}

/** The call of an aggregate's function, where `alias` has the rows that it covers. */
export function aggregateCall(rules: RowRules, { take, value, condition }: Aggregate, alias: string): Sql {
  const stored = value ? valueAlong(rules, value, alias) : raw('*');
  const argument = take === 'sum' ? summand(stored, value!.field.type) : stored;
  const call = take === 'countDistinct' ? sql`count(DISTINCT ${argument})` : sql`${raw(take)}(${argument})`;
  const filter = rules.condition(condition, alias);
  return filter === TRUE ? call : sql`${call} FILTER (WHERE ${filter})`;
}

/**
 * PostgreSQL sums a `real` as a `real`, which soon drops whole rows. Its text is the number that a read shows: 0.1, and
 * not the 0.10000000149 that widening makes of it.
 */
function summand(stored: Sql, type: FieldType): Sql {
  if (type.kind !== 'float') return stored;
  return type.rounding?.of === 'real' ? sql`${stored}::text::float8` : sql`${stored}::float8`;
}

export function orZero(aggregate: Aggregate, value: Sql): Sql {
  return isZeroWhenEmpty(aggregate) ? sql`coalesce(${value}, '0')` : value;
}

/** An aggregate over the lists of the row of `source`. */
export function rowAggregateSql(rules: RowRules, aggregate: Aggregate, source: string): Sql {
  const { alias, from, where } = rowsAlong(rules, aggregate.rows, source);
  return sql`(SELECT ${orZero(aggregate, aggregateCall(rules, aggregate, alias))} FROM ${join(from)} WHERE ${where})`;
}
