// A client that loses the values of its filter still sends the filter. This tells whether anything is left of it.
import { isRecord } from '../../sql/values/misfit.js';
import { ALWAYS, type Condition, type Operator, type Predicate } from './condition.js';

/**
 * What a condition leaves of rows that hold ordinary values: not null, not blank, and with related rows. A test of a
 * real value leaves `some`, and so does one for null.
 */
export type Coverage = 'all' | 'none' | 'some';

const OPPOSITE = { all: 'none', none: 'all', some: 'some' } as const;

export function coverageOf(condition: Condition): Coverage {
  switch (condition.kind) {
    case 'and':
      return together(withoutNullGuards(condition.conditions), 'all');
    case 'or':
      return together(condition.conditions, 'none');
    case 'not':
      return OPPOSITE[coverageOf(condition.condition)];
    case 'field':
    case 'json':
      return ofPredicate(condition.predicate);
    case 'exists':
      return condition.condition === ALWAYS ? 'some' : coverageOf(condition.condition);
    case 'count':
      return ofCount(condition.predicate, coverageOf(condition.condition));
  }
}

/** `neutral` is what a list without members gives. One member of the opposite kind decides the whole. */
function together(conditions: readonly Condition[], neutral: 'all' | 'none'): Coverage {
  const parts = conditions.map(coverageOf);
  if (parts.includes(OPPOSITE[neutral])) return OPPOSITE[neutral];
  if (!parts.includes('some')) return neutral;
  const claims = conditions.flatMap((condition) => claimsOf(condition, neutral === 'all' ? 'and' : 'or'));
  const affirmed = new Set(claims.filter(({ holds }) => holds).map(({ test }) => test));
  return claims.some(({ test, holds }) => !holds && affirmed.has(test)) ? OPPOSITE[neutral] : 'some';
}

const NEGATED: Partial<Record<Operator, Operator>> = { ne: 'eq', nin: 'in', gte: 'lt', gt: 'lte' };

/** The members of a list, each spelt so that a test and its opposite differ only in `holds`. */
function claimsOf(condition: Condition, list?: 'and' | 'or'): { test: string; holds: boolean }[] {
  if ('conditions' in condition && (condition.kind === list || condition.conditions.length === 1))
    return condition.conditions.flatMap((inner) => claimsOf(inner, list));
  if (condition.kind === 'not')
    return claimsOf(condition.condition).map(({ test, holds }) => ({ test, holds: !holds }));
  if (condition.kind !== 'field') return [{ test: textOf(condition), holds: true }];
  const { operator, operands } = condition.predicate;
  const test = textOf([condition.field.name, NEGATED[operator] ?? operator, operator === 'null' || operands]);
  return [{ test, holds: operator === 'null' ? operands[0] === true : !NEGATED[operator] }];
}

function textOf(part: object): string {
  return JSON.stringify(part, (key, value: unknown) => {
    if (key === 'field' || key === 'relation') return (value as { name?: string } | null)?.name ?? value;
    return typeof value === 'bigint' ? String(value) : value;
  });
}

/** A grammar that negates as SQL does puts "is not null" beside the negation. That is no test of the client's own. */
function withoutNullGuards(conditions: readonly Condition[]): readonly Condition[] {
  const [first, second] = conditions;
  if (conditions.length !== 2 || first!.kind !== 'not') return conditions;
  const [negated, guard] = [testIn(first!.condition), testIn(second!)];
  const isGuard = guard?.field === negated?.field && guard?.predicate.operator === 'null';
  return isGuard && guard.predicate.operands[0] === false ? [first!] : conditions;
}

function testIn(condition: Condition): Extract<Condition, { field: unknown }> | undefined {
  return condition.kind === 'exists'
    ? testIn(condition.condition)
    : 'field' in condition
      ? condition
      : undefined;
}

function ofPredicate({ operator, operands }: Predicate): Coverage {
  const [first] = operands;
  const isListBlank = operands.every((operand) => isBlank(operand) || operand === null);
  switch (operator) {
    case 'eq':
    case 'lt':
    case 'lte':
      return isBlank(first) ? 'none' : 'some';
    case 'ne':
    case 'gt':
    case 'gte':
    case 'contains':
    case 'startsWith':
    case 'endsWith':
      return isBlank(first) ? 'all' : 'some';
    case 'in':
    case 'nin':
    case 'between':
      if (!isListBlank || (operands.length > 0 && !operands.some(isBlank))) return 'some';
      return operator === 'nin' ? 'all' : 'none';
    case 'like':
    case 'ilike':
      return isBlank(first) ? 'none' : /^(%+_?%*|_%+)$/.test(first as string) ? 'all' : 'some';
    case 'has':
      return hasNoMembers(first) ? 'all' : 'some';
    case 'overlaps':
      return hasNoMembers(first) ? 'none' : isUnbounded(first) ? 'all' : 'some';
    default:
      return 'some';
  }
}

function isBlank(operand: unknown): boolean {
  return operand === '' || (Buffer.isBuffer(operand) && operand.length === 0);
}

function hasNoMembers(operand: unknown): boolean {
  return (Array.isArray(operand) || isRecord(operand)) && Object.keys(operand).length === 0;
}

function isUnbounded(range: unknown): boolean {
  return (range as unknown[]).every((bound) => isRecord(bound) && bound.value === null);
}

/** The outcome changes only at an operand, so the counts around those stand for all. */
function ofCount({ operator, operands }: Predicate, counted: Coverage): Coverage {
  const numbers = operands.filter((operand) => operand !== null).map(Number);
  const [first = 0, second = 0] = numbers;
  const around = counted === 'none' ? [] : numbers.flatMap((number) => [number - 1, number, number + 1]);
  const outcomes = [0, ...around.filter((count) => count > 0)].map((count) => {
    const tests: Partial<Record<Predicate['operator'], boolean>> = {
      eq: count === first,
      ne: count !== first,
      gt: count > first,
      gte: count >= first,
      lt: count < first,
      lte: count <= first,
      in: numbers.includes(count),
      nin: !numbers.includes(count),
      between: count >= first && count <= second,
      null: first === 0,
    };
    return tests[operator];
  });
  return outcomes.every(Boolean) ? 'all' : outcomes.some(Boolean) ? 'some' : 'none';
}
