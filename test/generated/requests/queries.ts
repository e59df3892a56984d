import { isToMany } from '../model/rows.js';

/** A query as the parameters of a URL. */
export function queryString(query) {
  const text = (value) =>
    Array.isArray(value) || typeof value !== 'object' ? String(value) : JSON.stringify(value);
  const parameters = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, text(value)]));
  return parameters.size > 0 ? `?${parameters}` : '';
}

/** `fields`, `include` and `counts` for a row. Unless `keepsKeys`, related rows may come without their keys. */
export function generateShape(dice, entity, { keepsKeys = false, depth = 2 } = {}) {
  const included = depth > 0 ? dice.some(entity.relations, depth === 2 ? 0.6 : 0.3) : [];
  const counted = depth > 0 ? dice.some(entity.relations.filter(isToMany), 0.1) : [];
  const fields = [...(keepsKeys || dice.chance(0.4) ? entity.key : []), dice.pick(['label', 'amount'])];
  const include = included.map((relation) => [
    relation.name,
    generateInclude(dice, relation, keepsKeys, depth - 1),
  ]);
  return {
    ...(dice.chance(0.25) && { fields }),
    ...(included.length > 0 && { include: Object.fromEntries(include) }),
    ...(counted.length > 0 && { counts: counted.map(({ name }) => name) }),
  };
}

function generateInclude(dice, relation, keepsKeys, depth) {
  return {
    ...generateShape(dice, relation.target, { keepsKeys, depth }),
    ...(dice.chance(0.25) && { filter: generateFilter(dice, relation.target, 0) }),
    ...(isToMany(relation) && dice.chance(0.2) && { limit: dice.between(1, 2) }),
    ...(isToMany(relation) && dice.chance(0.25) && { sort: [dice.pick(['amount', '-amount', '-label'])] }),
  };
}

/** A filter that crosses up to `depth` relations. */
export function generateFilter(dice, entity, depth) {
  const relation = depth > 0 && dice.chance(0.6) && dice.pick(entity.relations);
  if (!relation)
    return { amount: dice.pick([{ gte: 2 }, { lte: 2 }, { gte: 4 }, { null: true }, { null: false }]) };
  const inner = generateFilter(dice, relation.target, depth - 1);
  const conditions = isToMany(relation)
    ? [{ some: inner }, { none: inner }, { every: inner }, { count: { gte: dice.between(1, 2) } }]
    : [inner, { null: true }, { null: false }];
  return { [relation.name]: dice.pick(conditions) };
}

/** Whether a shape shows related rows without their keys, or in an order of its own. */
export function obscuresRows(entity, shape) {
  return Object.entries(shape.include ?? {}).some(([name, inner]) => {
    const { target } = entity.relations.find((relation) => relation.name === name);
    return (
      inner.sort || (inner.fields && !inner.fields.includes(target.key[0])) || obscuresRows(target, inner)
    );
  });
}
