import type { Row } from '../../catalog/entity.js';
import { type FieldType, isOrdered } from '../../catalog/field-type.js';
import { pointerTo } from '../../errors/pointer.js';
import { unknownName } from '../../errors/suggest.js';
import { isRecord } from '../../sql/values/misfit.js';
import { checkFilter, countCondition, entriesOf } from '../filter/check-filter.js';
import { checkPredicate, type Subject } from '../filter/check-predicate.js';
import { ALWAYS, type Condition, type Predicate } from '../filter/condition.js';
import { invalidQuery, type NameResolver } from '../filter/name-resolver.js';
import type { UncheckedQuery } from '../query.js';
import { type Aggregate, type Group, keepsUnit, pathOf, periods } from './aggregate-plan.js';
import { checkAggregate, checkShownAsStored, checkValuePath, namedEntries } from './check-aggregates.js';
import { parseSortEntry } from './check-sort.js';
import { declaredRelation } from './join-columns.js';
import { checkAmount, checkParts, listOf } from './query-parts.js';
import type { Direction } from './read-plan.js';
import { checkTimeZone } from './time-zones.js';

/** A test on the columns of the totals, which are the groups and then the aggregates. */
export type Having =
  | { readonly kind: 'and' | 'or' | 'not'; readonly tests: readonly Having[] }
  | { readonly kind: 'column'; readonly column: number; readonly predicate: Predicate };

export interface TotalsPlan {
  readonly condition: Condition;
  readonly groups: readonly Group[];
  readonly aggregates: readonly Aggregate[];
  readonly having: Having;
  readonly sort: readonly (Direction & { readonly column: number })[];
  readonly limit: number | undefined;
  readonly offset: number;
}

type Column = Subject & { readonly name: string };

/** Checks the query of an `aggregate`. Pure, like `planRead`. */
export function planTotals(resolver: NameResolver, query: UncheckedQuery): TotalsPlan {
  const groups = namedEntries(query.groupBy, '/groupBy').map((entry) => checkGroup(resolver, ...entry));
  const aggregates = namedEntries(query.aggregates, '/aggregates').map(([name, definition, at]) => {
    if (groups.some((group) => group.name === name)) throw invalidQuery(at, `"${name}" also names a group.`);
    return checkAggregate(resolver, name, definition, at);
  });
  if (groups.length + aggregates.length === 0)
    throw invalidQuery('/aggregates', 'Name at least one aggregate, such as { total: { count: true } }.');

  const columns = [...groups, ...aggregates].map((total): Column => {
    const { name, type, value } = total;
    const view = value && resolver.checking.caller.view(pathOf(total).at(-1)?.target ?? resolver.entity);
    return { name, type, convert: keepsUnit(total) ? view!.of(value!.field).convert : undefined };
  });
  return {
    condition: query.filter === undefined ? ALWAYS : checkFilter(resolver, query.filter, '/filter'),
    groups,
    aggregates,
    having:
      query.having === undefined
        ? { kind: 'and', tests: [] }
        : checkHaving(resolver, columns, query.having, '/having'),
    sort: checkOrder(columns, groups.length, query.sort),
    limit: checkAmount(query.limit, '/limit'),
    offset: checkAmount(query.offset, '/offset') ?? 0,
  };
}

const DAY: FieldType = { kind: 'date', key: 'DATEONLY', sql: 'DATE' };

function checkGroup(resolver: NameResolver, name: string, given: unknown, pointer: string): Group {
  const parts =
    typeof given === 'string' ? { field: given } : checkParts(given, ['field', 'by', 'timeZone'], pointer);
  const { field: named, by, timeZone } = parts as Row;
  const { path, member } = checkValuePath(resolver, named, pointer);
  const { field } = member;
  if (path.map(declaredRelation).some(({ many, kind }) => many && kind !== 'manyToMany'))
    throw invalidQuery(
      pointer,
      'The only lists that a group can go through are many-to-many. Aggregate the rows of this one instead.',
    );
  if (!isOrdered(field.type) || field.type.kind === 'array')
    throw invalidQuery(pointer, `"${member.name}" cannot be grouped on: its type is ${field.type.key}.`);
  checkShownAsStored(resolver, member, pointer);
  const value = { path, field };
  if (by === undefined && timeZone === undefined) return { name, value, period: undefined, type: field.type };

  const byAt = pointerTo(pointer, 'by');
  const period = periods.find((known) => known === by);
  if (!period) throw invalidQuery(byAt, `Expected one of ${periods.join(', ')}.`);
  if (field.type.kind !== 'timestamp' && (field.type.kind !== 'date' || period === 'hour'))
    throw invalidQuery(byAt, `"${member.name}" has no ${period}: its type is ${field.type.key}.`);
  const zone = checkTimeZone(timeZone ?? 'UTC', pointerTo(pointer, 'timeZone'));
  return { name, value, period: { by: period, timeZone: zone }, type: period === 'hour' ? field.type : DAY };
}

function checkHaving(
  resolver: NameResolver,
  columns: readonly Column[],
  given: unknown,
  pointer: string,
): Having {
  const tests = entriesOf(resolver, given, pointer).flatMap(([key, value]): Having | Having[] => {
    const at = pointerTo(pointer, key);
    countCondition(resolver, at);
    if ((key === 'and' || key === 'or' || key === 'not') && !columns.some(({ name }) => name === key)) {
      if (key === 'not') return { kind: key, tests: [checkHaving(resolver, columns, value, at)] };
      if (!Array.isArray(value)) throw invalidQuery(at, `"${key}" takes a list of tests.`);
      return {
        kind: key,
        tests: Array.from(value, (test, index) => checkHaving(resolver, columns, test, pointerTo(at, index))),
      };
    }
    const column = columnNamed(columns, key, at);
    const test = (operator: string, operand: unknown, place: string): Having => ({
      kind: 'column',
      column,
      predicate: checkPredicate(resolver.checking, columns[column]!, operator, operand, place),
    });
    if (!isRecord(value)) return test(Array.isArray(value) ? 'in' : 'eq', value, at);
    const operators = entriesOf(resolver, value, at);
    if (operators.length === 0) throw invalidQuery(at, 'Expected a value or at least one operator.');
    return operators.map(([operator, operand]) => test(operator, operand, pointerTo(at, operator)));
  });
  return { kind: 'and', tests };
}

/** The groups, which come first among the columns, break ties. */
function checkOrder(columns: readonly Column[], groups: number, given: unknown): TotalsPlan['sort'] {
  const chosen = listOf(given).map((entry, index) => {
    const at = pointerTo('/sort', index);
    const { name, ...direction } = parseSortEntry(entry, at);
    return { column: columnNamed(columns, name, at), ...direction };
  });
  const ties = Array.from({ length: groups }, (_, column) => ({
    column,
    descending: false,
    nullsFirst: false,
  }));
  const terms = new Map<number, TotalsPlan['sort'][number]>();
  for (const term of [...chosen, ...ties]) if (!terms.has(term.column)) terms.set(term.column, term);
  return [...terms.values()];
}

function columnNamed(columns: readonly Column[], name: string, pointer: string): number {
  const names = columns.map((column) => column.name);
  if (names.includes(name)) return names.indexOf(name);
  throw invalidQuery(pointer, unknownName('group or aggregate', name, names), 'unknown_field');
}
