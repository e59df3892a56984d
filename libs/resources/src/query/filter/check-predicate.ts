import type { FieldType } from '../../catalog/field-type.js';
import { errorAt } from '../../errors/resource-error.js';
import { unknownName } from '../../errors/suggest.js';
import { isRecord, Misfit } from '../../sql/values/misfit.js';
import { isoTimestamp } from '../../sql/values/parse-dates.js';
import { parseBoolean, parseText, parseValue } from '../../sql/values/parse-value.js';
import { type Operator, operators, type Predicate, textOperators } from './condition.js';
import { type Checking, invalidQuery } from './name-resolver.js';

/** What a predicate is applied to. */
export interface Subject {
  readonly type: FieldType;
  readonly convert?: ((input: unknown) => unknown) | undefined;
}

export function isOperator(name: string): name is Operator {
  return (operators as readonly string[]).includes(name);
}

/** Checks one operator and parses its operands by the subject's type. */
export function checkPredicate(
  checking: Checking,
  subject: Subject,
  operator: string,
  given: unknown,
  pointer: string,
): Predicate {
  if (!isOperator(operator))
    throw invalidQuery(pointer, unknownName('operator', operator, operators), 'unknown_operator');
  const { type } = subject;
  const refuse = (message: string) => invalidQuery(pointer, message, 'invalid_value');
  const fit = <Value>(value: Value | Misfit): Value => {
    if (value instanceof Misfit) throw invalidQuery(pointer, value.message, value.code);
    return value;
  };
  const operand = (input: unknown, as = type) =>
    fit(convertOperand({ type: as, convert: subject.convert }, input, !checking.caller.trusted));
  const present = (input: unknown, as = type) => {
    if (input === null) throw refuse(`"${operator}" cannot compare with null.`);
    return operand(input, as);
  };
  const list = (input: unknown): unknown[] => {
    const { inList } = checking.limits;
    if (!Array.isArray(input)) throw refuse(`"${operator}" takes a list.`);
    if (input.length > inList)
      throw errorAt('limit_exceeded', pointer, `A list can hold at most ${inList} values.`);
    return input;
  };
  const predicate = (...operands: unknown[]): Predicate => ({ operator, operands });

  if (holdsUndefined(given)) throw refuse('The value is undefined. Use null, or leave the condition out.');
  if (lacksEquality(type) && operator !== 'null' && given !== null && !isTextOperator(operator))
    throw refuse(`"${operator}" cannot compare values of the type ${type.sql}.`);
  switch (operator) {
    case 'eq':
    case 'ne':
      return given === null ? { operator: 'null', operands: [operator === 'eq'] } : predicate(operand(given));
    case 'in':
    case 'nin':
      return { operator, operands: list(given).map((input) => operand(input)) };
    case 'null':
      return predicate(fit(parseBoolean(given)));
    case 'between':
      if (list(given).length !== 2) throw refuse('"between" takes two values.');
      return predicate(...list(given).map((input) => present(input)));
    case 'has':
    case 'overlaps':
      if (type.kind === 'range')
        return predicate(operator === 'has' ? present(given, type.element) : present(given));
      if (type.kind === 'array') return predicate(present(list(Array.isArray(given) ? given : [given])));
      if (type.kind === 'json' && operator === 'has')
        return { ...predicate(present(given)), isLoose: !checking.caller.trusted };
      throw refuse(`"${operator}" applies to arrays and ranges.`);
    case 'like':
    case 'ilike':
    case 'contains':
    case 'startsWith':
    case 'endsWith': {
      const text = fit(parseText(given, undefined));
      if (operator.endsWith('like') && text.replace(/\\./gs, '').endsWith('\\'))
        throw refuse('A pattern cannot end in a lone backslash.');
      return predicate(text);
    }
    default:
      return predicate(present(given));
  }
}

function lacksEquality(type: FieldType): boolean {
  return type.kind === 'array'
    ? lacksEquality(type.element)
    : type.kind === 'other' && type.lacks === 'equality';
}

function isTextOperator(operator: Operator): boolean {
  return (textOperators as readonly string[]).includes(operator);
}

/** JSON drops an undefined member and a range reads one as unbounded, either of which would widen a predicate. */
function holdsUndefined(value: unknown): boolean {
  const seen = new Set<unknown>();
  const pending = [value];
  while (pending.length > 0) {
    const next = pending.pop();
    if (next === undefined) return true;
    if (seen.has(next) || !(Array.isArray(next) || isRecord(next))) continue;
    seen.add(next);
    for (const member of Array.isArray(next) ? next : Object.values(next)) pending.push(member);
  }
  return false;
}

/** Reads what a caller sent for a field: by its `parse` or date pattern first, then by its type. */
export function convertOperand({ type, convert }: Subject, input: unknown, fromCaller: boolean): unknown {
  const converted = convert && input !== null ? convert(input) : input;
  if (converted === undefined) return new Misfit('The value is not valid for this field.');
  return converted instanceof Misfit ? converted : parseOperand(type, converted, fromCaller);
}

/** Unlike a value to store, an operand may be longer or finer than the column, and keeps its microseconds. */
export function parseOperand(type: FieldType, input: unknown, fromCaller: boolean): unknown {
  if (type.kind === 'timestamp' && typeof input === 'string')
    return isoTimestamp(input) ?? parseValue(type, input, fromCaller);
  if (type.kind === 'text') return parseValue({ ...type, length: undefined }, input, fromCaller);
  return parseValue(type.kind === 'decimal' ? { ...type, precision: undefined } : type, input, fromCaller);
}
