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

/** Turns a Sequelize `where` with `$` operators into a filter. `field` is the one that `where` is about, if any. */
export function whereToFilter(where: unknown, field?: string): unknown {
  if (!isRecord(where)) {
    if (field === undefined) throw badParameter('filter', 'Expected an object of conditions.');
    return { [field]: where };
  }
  const conditions = Object.entries(where).map(([key, value]) => condition(key, value, field));
  return allOf(conditions) ?? (field === undefined ? {} : { [field]: {} });
}

function condition(key: string, value: unknown, field: string | undefined): unknown {
  if (key === '$and' || key === '$or') {
    const members = isRecord(value)
      ? Object.entries(value).map(([name, inner]) => ({ [name]: inner }))
      : value;
    if (!Array.isArray(members)) throw badParameter(key, `"${key}" takes a list or an object.`);
    return { [key.slice(1)]: members.map((member) => whereToFilter(member, field)) };
  }
  if (key === '$not') {
    const isList = Array.isArray(value) && field === undefined;
    return { not: whereToFilter(isList ? { $and: value } : value, field) };
  }
  // Sequelize writes a column of a related row as `$author.name$`.
  const name = /^\$(.+)\$$/.exec(key)?.[1] ?? (key.startsWith('$') ? undefined : key);
  if (name !== undefined) return whereToFilter(value, field === undefined ? name : `${field}.${name}`);

  const operator = operators.get(key) ?? negations.get(key);
  if (!operator) throw invalidQuery('/filter', unknownName('operator', key, known), 'unknown_operator');
  if (field === undefined) throw badParameter('filter', `"${key}" needs a field to compare.`);
  const test = { [field]: { [operator]: value } };
  return negations.has(key) ? negated(field, test) : test;
}

/** As in SQL, a null matches neither a test nor its negation. */
export function negated(field: string, test: object): object {
  return { and: [{ not: test }, { [field]: { null: false } }] };
}
