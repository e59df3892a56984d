import { members } from './rows.js';

const computations = {
  count: (values) => values.length,
  countDistinct: (values) => new Set(values).size,
  sum: (values) => values.reduce((total, value) => total + value, 0),
  max: (values) => (values.length > 0 ? Math.max(...values) : null),
};

/** One aggregate over `rows`: of their own amounts, of a relation's rows, or of those rows' amounts. */
export function total(tables, entity, rows, aggregate) {
  const [[name, path]] = Object.entries(aggregate);
  const relation = entity.relations.find((each) => each.name === String(path).split('.')[0]);
  const covered = relation
    ? rows.flatMap((row) => members(tables, relation, row).map(({ target }) => target))
    : rows;
  const values =
    name === 'count' ? covered : covered.map(({ amount }) => amount).filter((amount) => amount !== null);
  return computations[name](values);
}
