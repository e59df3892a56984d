import { unknownName } from '../../errors/suggest.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { isRecord } from '../../sql/values/misfit.js';
import { allOf, badParameter } from './parameters.js';

const operators = new Map(
  Object.entries({
    $eq: 'eq',
    $is: 'eq',
    $ne: 'ne',
    $gt: 'gt',
    $gte: 'gte',
    $lt: 'lt',
    $lte: 'lte',
    $in: 'in',
    $any: 'in',
    $notIn: 'nin',
    $between: 'between',
    $like: 'like',
    $iLike: 'ilike',
    $startsWith: 'startsWith',
    $endsWith: 'endsWith',
    $substring: 'contains',
    $contains: 'has',
    $overlap: 'overlaps',
  }),
);
const negations = new Map(Object.entries({ $notBetween: 'between', $notLike: 'like', $notILike: 'ilike' }));
const known = [...operators.keys(), ...negations.keys(), '$and', '$or', '$not'];

/**
 * Turns a Sequelize `where` with `$` operators into a filter. `field` is the one that `where` is about, if any.
 * A `$not` is carried down to the tests of values, where it can leave out nulls as SQL does.
 */
export function whereToFilter(where: unknown, field?: string, isNegated = false): unknown {
  if (!isRecord(where)) {
    if (field === undefined) throw badParameter('filter', 'Expected an object of conditions.');
    return isNegated ? opposite(field, { [field]: where }, where) : { [field]: where };
  }
  const conditions = Object.entries(where).map(([key, value]) => condition(key, value, field, isNegated));
  if (conditions.length > 0)
    return isNegated && conditions.length > 1 ? { or: conditions } : allOf(conditions);
  const empty = field === undefined ? {} : { [field]: {} };
  return isNegated ? { not: empty } : empty;
}

function condition(key: string, value: unknown, field: string | undefined, isNegated: boolean): unknown {
  if (key === '$and' || key === '$or') {
    const members = isRecord(value)
      ? Object.entries(value).map(([name, inner]) => ({ [name]: inner }))
      : value;
    if (!Array.isArray(members)) throw badParameter(key, `"${key}" takes a list or an object.`);
    const joint = (key === '$and') !== isNegated ? 'and' : 'or';
    return { [joint]: members.map((member) => whereToFilter(member, field, isNegated)) };
  }
  if (key === '$not') {
    // Sequelize writes IS NOT TRUE, which holds for a null.
    if (field !== undefined && typeof value === 'boolean') return condition('$is', value, field, !isNegated);
    const isList = Array.isArray(value) && field === undefined;
    return whereToFilter(isList ? { $and: value } : value, field, !isNegated);
  }
  // Sequelize writes a column of a related row as `$author.name$`.
  const name = /^\$(.+)\$$/.exec(key)?.[1] ?? (key.startsWith('$') ? undefined : key);
  if (name !== undefined)
    return whereToFilter(value, field === undefined ? name : `${field}.${name}`, isNegated);

  const operator = operators.get(key) ?? negations.get(key);
  if (!operator) throw invalidQuery('/filter', unknownName('operator', key, known), 'unknown_operator');
  if (field === undefined) throw badParameter('filter', `"${key}" needs a field to compare.`);
  const test = { [field]: { [operator]: value } };
  if (negations.has(key) === isNegated) return test;
  return key === '$is' && typeof value === 'boolean' ? { not: test } : opposite(field, test, value);
}

/** A test for null, or against no value at all, is true or false of every row. */
function opposite(field: string, test: object, operand: unknown): object {
  const isDecided = operand === null || (Array.isArray(operand) && operand.length === 0);
  return isDecided ? { not: test } : negated(field, test);
}

/** As in SQL, a null matches neither a test nor its negation. */
export function negated(field: string, test: object): object {
  return { and: [{ not: test }, { [field]: { null: false } }] };
}
