// Filter: a filter becomes a `Condition`, checked against the caller's view of each entity that it reaches.
// A query's filter and a policy's scope both come through here.
import type { FieldMember } from '../../access/entity-view.js';
import type { Relation, Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorAt } from '../../errors/resource-error.js';
import { unknownName } from '../../errors/suggest.js';
import { isRecord, Misfit, textMisfit } from '../../sql/values/misfit.js';
import { parseBoolean } from '../../sql/values/parse-value.js';
import { checkPredicate, isOperator, type Subject } from './check-predicate.js';
import { ALWAYS, comparisons, type Condition, COUNT_TYPE } from './condition.js';
import { invalidQuery, type NameResolver } from './name-resolver.js';

const JSON_VALUE: Subject = { type: { kind: 'json', key: 'JSONB', sql: 'JSONB' } };

export function checkFilter(resolver: NameResolver, filter: unknown, pointer: string): Condition {
  return allOf(
    entriesOf(resolver, filter, pointer).map(([key, value]) =>
      checkEntry(resolver, key, value, pointerTo(pointer, key)),
    ),
  );
}

function allOf(conditions: Condition[]): Condition {
  return conditions.length === 1 ? conditions[0]! : { kind: 'and', conditions };
}

function not(condition: Condition): Condition {
  return { kind: 'not', condition };
}

/** Every step that can repeat or recurse is counted, which also bounds the depth of a filter. */
export function countCondition({ checking }: NameResolver, pointer: string): void {
  const { filterConditions } = checking.limits;
  if (++checking.conditions > filterConditions) {
    const message = `A query can hold at most ${filterConditions} filter conditions.`;
    throw errorAt('limit_exceeded', pointer, message);
  }
}

export function entriesOf(resolver: NameResolver, value: unknown, pointer: string): [string, unknown][] {
  if (value === undefined) throw invalidQuery(pointer, 'The value is undefined. Leave the condition out.');
  if (!isRecord(value)) throw invalidQuery(pointer, 'Expected an object of conditions.');
  // Passing over Sequelize's Op symbols would turn a narrow filter into all rows.
  if (Object.getOwnPropertySymbols(value).length > 0)
    throw invalidQuery(pointer, "Name operators as text, such as { gte: 10 }, not with Sequelize's Op.");
  const entries = Object.entries(value);
  if (entries.length === 0) countCondition(resolver, pointer);
  return entries;
}

function checkEntry(resolver: NameResolver, key: string, value: unknown, pointer: string): Condition {
  if ((key === 'and' || key === 'or' || key === 'not') && !resolver.find(key)) {
    countCondition(resolver, pointer);
    if (key === 'not') return not(checkFilter(resolver, value, pointer));
    if (!Array.isArray(value)) throw invalidQuery(pointer, `"${key}" takes a list of filters.`);
    return {
      kind: key,
      conditions: Array.from(value, (filter, index) =>
        checkFilter(resolver, filter, pointerTo(pointer, index)),
      ),
    };
  }

  const [name = '', ...rest] = key.split('.');
  const member = resolver.member(name, pointer);
  if (!member.filterable || member.field?.virtual)
    throw invalidQuery(pointer, `"${member.name}" cannot be filtered on.`, 'not_filterable');
  if (member.field) return checkField(resolver, member, rest, value, pointer);

  countCondition(resolver, pointer);
  const { relation } = member;
  const target = resolver.into(relation, pointer);
  if (rest.length > 0)
    return { kind: 'exists', relation, condition: checkEntry(target, rest.join('.'), value, pointer) };
  return relation.many
    ? checkList(target, relation, value, pointer)
    : checkSingle(target, relation, value, pointer);
}

function checkField(
  resolver: NameResolver,
  member: FieldMember,
  path: string[],
  value: unknown,
  pointer: string,
): Condition {
  const { field, convert } = member;
  const { kind } = field.type;
  const isDocument = kind === 'json' || kind === 'hstore';
  if (path.length > 0 && !isDocument)
    throw invalidQuery(pointer, `"${member.name}" has no fields of its own.`, 'unknown_field');
  const badStep = path.map(textMisfit).find(Boolean);
  if (badStep) throw invalidQuery(pointer, badStep.message);

  const predicate = (operator: string, operand: unknown, at: string): Condition => {
    countCondition(resolver, at);
    const check = (subject: Subject) => checkPredicate(resolver.checking, subject, operator, operand, at);
    return isDocument && (path.length > 0 || operator !== 'null')
      ? { kind: 'json', field, path, predicate: check(JSON_VALUE) }
      : { kind: 'field', field, predicate: check({ type: field.type, convert }) };
  };
  if (!isRecord(value)) {
    const isChoice = Array.isArray(value) && !isDocument && kind !== 'array' && kind !== 'range';
    return predicate(isChoice ? 'in' : 'eq', value, pointer);
  }

  const entries = entriesOf(resolver, value, pointer);
  if (entries.length === 0) throw invalidQuery(pointer, 'Expected a value or at least one operator.');
  return allOf(
    entries.map(([key, operand]) => {
      const at = pointerTo(pointer, key);
      if (!isDocument || isOperator(key)) return predicate(key, operand, at);
      countCondition(resolver, at);
      return checkField(resolver, member, [...path, ...key.split('.')], operand, at);
    }),
  );
}

function checkSingle(target: NameResolver, relation: Relation, value: unknown, pointer: string): Condition {
  const asksForNull = isRecord(value) && Object.keys(value).join() === 'null' && !target.find('null');
  if (value !== null && !asksForNull)
    return { kind: 'exists', relation, condition: checkFilter(target, value, pointer) };

  const isNull = value === null || parseBoolean((value as Row).null);
  if (isNull instanceof Misfit) throw invalidQuery(pointerTo(pointer, 'null'), isNull.message, isNull.code);
  const exists: Condition = { kind: 'exists', relation, condition: ALWAYS };
  return isNull ? not(exists) : exists;
}

const quantifiers = ['some', 'every', 'none', 'count'];

function checkList(target: NameResolver, relation: Relation, value: unknown, pointer: string): Condition {
  const exists = (condition: Condition): Condition => ({ kind: 'exists', relation, condition });
  const entries = entriesOf(target, value, pointer);
  if (!entries.some(([key]) => quantifiers.includes(key))) return exists(checkFilter(target, value, pointer));

  return allOf(
    entries.map(([key, inner]) => {
      const at = pointerTo(pointer, key);
      if (!quantifiers.includes(key))
        throw invalidQuery(at, unknownName('operator', key, quantifiers), 'unknown_operator');
      if (key === 'count') return checkCount(target, relation, inner, at);
      const condition = checkFilter(target, inner, at);
      return key === 'some' ? exists(condition) : not(exists(key === 'none' ? condition : not(condition)));
    }),
  );
}

function checkCount(target: NameResolver, relation: Relation, value: unknown, pointer: string): Condition {
  const { filter, ...tests } = isRecord(value) ? value : { eq: value, filter: undefined };
  const hasFilter = isRecord(value) && Object.hasOwn(value, 'filter');
  const condition = hasFilter ? checkFilter(target, filter, pointerTo(pointer, 'filter')) : ALWAYS;
  if (Object.keys(tests).length === 0)
    throw invalidQuery(pointer, 'Expected a number, or an operator such as { gte: 1 }.');

  return allOf(
    Object.entries(tests).map(([operator, operand]) => {
      const at = pointerTo(pointer, operator);
      if (!(comparisons as readonly string[]).includes(operator)) {
        const message = unknownName('operator', operator, [...comparisons, 'filter']);
        throw invalidQuery(at, message, 'unknown_operator');
      }
      countCondition(target, at);
      const predicate = checkPredicate(target.checking, { type: COUNT_TYPE }, operator, operand, at);
      return { kind: 'count', relation, condition, predicate };
    }),
  );
}
