import type { Relation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { and, join, NOTHING, or, raw, type Sql, sql } from '../../sql/sql.js';
import type { Aggregate, Group } from '../plan/aggregate-plan.js';
import { declaredRelation } from '../plan/join-columns.js';
import type { Having, TotalsPlan } from '../plan/plan-totals.js';
import { predicateSql } from '../rules/predicate-sql.js';
import type { Related, RowRules } from '../rules/row-rules.js';
import { orderBy } from './select-list.js';
import { aggregateCall, orZero, valueAlong } from './value-sql.js';

/**
 * Selects the groups and then the aggregates. Each path of lists is totalled in a subquery of its own, so that its rows
 * multiply no other's, and is then joined to the groups of the roots.
 */
export function totalsSql(rules: RowRules, plan: TotalsPlan, roots: Related, limit: Sql): Sql {
  const { groups, aggregates, sort, offset } = plan;
  const listsOf = ({ rows }: Aggregate) => nameOf(rows);
  const byPath = new Map<string, readonly Aggregate[]>([['', []], ...groupBy(aggregates, listsOf)]);
  const paths = [...byPath.keys()];

  const parts = [...byPath.values()].map((own, part) => {
    const covered = coveredRows(rules, own[0]?.rows ?? [], roots);
    const { keys, from } = groupKeys(rules, groups, covered.joined);
    const calls = own.map((aggregate) =>
      aggregateCall(rules, aggregate, aliasAt(covered.joined, aggregate.rows)),
    );
    const list = [...keys, ...calls];
    const grouping = keys.length > 0 ? join(keys.map((_, index) => raw(String(index + 1)))) : raw('()');
    const named = list.map((value, index) => sql`${value} AS ${raw(`c${index}`)}`);
    const select = sql`(SELECT ${join(named)} FROM ${join([...covered.from, ...from])} WHERE ${covered.where} GROUP BY ${grouping}) AS ${raw(`part${part}`)}`;
    // Arrays are equal where both hold null, and unlike IS NOT DISTINCT FROM they can be joined by hash.
    const isSameGroup = groups.map((_, index) => sql`ARRAY[${cell(0, index)}] = ARRAY[${cell(part, index)}]`);
    return part === 0 ? select : sql`LEFT JOIN ${select} ON ${and(isSameGroup)}`;
  });

  const values = [
    ...groups.map((_, index) => cell(0, index)),
    ...aggregates.map((aggregate) => {
      const path = listsOf(aggregate);
      return orZero(
        aggregate,
        cell(paths.indexOf(path), groups.length + byPath.get(path)!.indexOf(aggregate)),
      );
    }),
  ];
  const having = havingSql(plan, plan.having, values);
  const order = orderBy(
    sort,
    sort.map(({ column }) => values[column]!),
  );
  return sql`SELECT ${join(values)} FROM ${join(parts, ' ')} WHERE ${having}${order} LIMIT ${limit}${offset ? sql` OFFSET ${offset}` : NOTHING}`;
}

function cell(part: number, index: number): Sql {
  return raw(`part${part}.c${index}`);
}

/** The rows that a subquery has joined, by the names of the relations that lead to them. The roots are under ''. */
type Joined = Map<string, Pick<Related, 'alias' | 'linkAlias'>>;

/** Tells the links of a many-to-many from its targets. */
function nameOf(path: readonly Relation[]): string {
  return path.map((step) => (declaredRelation(step) === step ? step.name : `${step.name} links`)).join('.');
}

function placeOf(path: readonly Relation[]): string {
  return nameOf(path.map(declaredRelation));
}

function aliasAt(joined: Joined, path: readonly Relation[]): string {
  const { alias, linkAlias } = joined.get(placeOf(path))!;
  return nameOf(path) === placeOf(path) ? alias : linkAlias;
}

/** Adds the steps of a path that `joined` lacks. Gives their tables, each with all that its rows must meet. */
function joinPath(rules: RowRules, joined: Joined, path: readonly Relation[]): { from: Sql; on: Sql }[] {
  return path.map(declaredRelation).flatMap((relation, index) => {
    const place = placeOf(path.slice(0, index + 1));
    if (joined.has(place)) return [];
    const related = rules.related(relation);
    joined.set(place, related);
    const source = aliasAt(joined, path.slice(0, index));
    return { from: related.from, on: and([rules.joinCondition(relation, source, related), related.where]) };
  });
}

function coveredRows(rules: RowRules, path: readonly Relation[], roots: Related) {
  const joined: Joined = new Map([['', roots]]);
  const steps = joinPath(rules, joined, path);
  return {
    joined,
    from: [roots.from, ...steps.map(({ from }) => from)],
    where: and([roots.where, ...steps.map(({ on }) => on)]),
  };
}

/**
 * The groups of each covered row. Through a many-to-many it can be in several, but only once in each. Paths that begin
 * alike speak of the same rows, so an aggregate through the list of a group covers only that group's members.
 */
function groupKeys(rules: RowRules, groups: readonly Group[], joined: Joined): { keys: Sql[]; from: Sql[] } {
  const joins: Sql[] = [];
  const keys = groups.map((group) => {
    const { path, field } = group.value;
    const lists = path.slice(0, path.findLastIndex(({ many }) => many) + 1);
    for (const { from, on } of joinPath(rules, joined, lists)) joins.push(sql`LEFT JOIN ${from} ON ${on}`);
    return groupSql(
      rules,
      { ...group, value: { path: path.slice(lists.length), field } },
      aliasAt(joined, lists),
    );
  });
  if (joins.length === 0) return { keys, from: [] };
  const names = keys.map((_, index) => raw(`key${index}`));
  return {
    keys: names.map((name) => sql`memberships.${name}`),
    from: [
      sql`LATERAL (SELECT DISTINCT ${join(keys)} FROM (SELECT) AS one ${join(joins, ' ')}) AS memberships (${join(names)})`,
    ],
  };
}

/** An hour is the moment at which it begins, since a clock can show one twice. A longer period is its first day. */
function groupSql(rules: RowRules, { value, period }: Group, alias: string): Sql {
  const stored = valueAlong(rules, value, alias);
  if (!period) return stored;
  const { by, timeZone } = period;
  if (value.field.type.kind === 'date') return sql`date_trunc(${by}, ${stored}::timestamp)::date`;
  // By way of the epoch, a column without a time zone is taken as UTC, as everywhere, and not as the session's zone.
  const moment = sql`to_timestamp(date_part('epoch', ${stored}))`;
  return by === 'hour'
    ? sql`date_trunc('hour', ${moment}, ${timeZone})`
    : sql`date_trunc(${by}, ${moment} AT TIME ZONE ${timeZone})::date`;
}

function havingSql(plan: TotalsPlan, having: Having, values: readonly Sql[]): Sql {
  if (having.kind === 'column') {
    const { type } = [...plan.groups, ...plan.aggregates][having.column]!;
    return predicateSql(values[having.column]!, type, having.predicate);
  }
  const tests = having.tests.map((test) => havingSql(plan, test, values));
  if (having.kind === 'not') return sql`(${and(tests)}) IS NOT TRUE`;
  return having.kind === 'and' ? and(tests) : or(tests);
}
