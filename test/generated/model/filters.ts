import { isToMany, members } from './rows.js';

const operators = {
  gte: (value, least) => value !== null && value >= least,
  lte: (value, most) => value !== null && value <= most,
  null: (value, isNull) => (value === null) === isNull,
};

const meets = (value, condition) =>
  Object.entries(condition).every(([name, operand]) => operators[name](value, operand));

/** Whether a row passes a filter of the kinds that `generateFilter` makes. */
export function passes(tables, entity, row, filter = {}) {
  return Object.entries(filter).every(([name, condition]) => {
    const relation = entity.relations.find((each) => each.name === name);
    if (!relation) return meets(row[name], condition);
    const rows = members(tables, relation, row).map(({ target }) => target);
    const passing = (inner) => rows.filter((other) => passes(tables, relation.target, other, inner)).length;
    if (!isToMany(relation))
      return 'null' in condition ? meets(rows[0] ?? null, condition) : passing(condition) > 0;
    if (condition.count) return meets(rows.length, condition.count);
    if (condition.every) return passing(condition.every) === rows.length;
    return condition.some ? passing(condition.some) > 0 : passing(condition.none) === 0;
  });
}
