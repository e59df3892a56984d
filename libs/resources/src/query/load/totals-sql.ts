import { groupBy } from '../../collections/group-by.js';
import { and, join, NOTHING, or, raw, type Sql, sql } from '../../sql/sql.js';
import type { Aggregate, Group } from '../plan/aggregate-plan.js';
import type { Having, TotalsPlan } from '../plan/plan-totals.js';
import { predicateSql } from '../rules/predicate-sql.js';
import type { Related, RowRules } from '../rules/row-rules.js';
import { orderBy } from './select-list.js';
import { aggregateCall, orZero, rowsAlong, valueAlong } from './value-sql.js';

/**
 * Selects the groups and then the aggregates. Each path of lists is totalled in a subquery of its own, so that its rows
 * multiply no other's, and is then joined to the groups of the roots.
 */
export function totalsSql(rules: RowRules, plan: TotalsPlan, roots: Related, limit: Sql): Sql {
  const { groups, aggregates, sort, offset } = plan;
  const keys = groups.map((group) => groupSql(rules, group, roots.alias));
  const listsOf = ({ rows }: Aggregate) => rows.map(({ name }) => name).join('.');
  const byPath = new Map<string, readonly Aggregate[]>([['', []], ...groupBy(aggregates, listsOf)]);
  const paths = [...byPath.keys()];

  const parts = [...byPath.values()].map((own, part) => {
    const covered = rowsAlong(rules, own[0]?.rows ?? [], roots.alias);
    const list = [...keys, ...own.map((aggregate) => aggregateCall(rules, aggregate, covered.alias))];
    const grouping = keys.length > 0 ? join(keys.map((_, index) => raw(String(index + 1)))) : raw('()');
    const named = list.map((value, index) => sql`${value} AS ${raw(`c${index}`)}`);
    const select = sql`(SELECT ${join(named)} FROM ${join([roots.from, ...covered.from])} WHERE ${and([roots.where, covered.where])} GROUP BY ${grouping}) AS ${raw(`part${part}`)}`;
    // Arrays are equal where both hold null, and unlike IS NOT DISTINCT FROM they can be joined by hash.
    const isSameGroup = keys.map((_, index) => sql`ARRAY[${cell(0, index)}] = ARRAY[${cell(part, index)}]`);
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
