import { isToMany, keyText } from '../model/rows.js';
import { served } from '../schema/declare.js';
import { generateFilter, generateShape, queryString } from './queries.js';
import { pathOf } from './writes.js';

function listQuery(dice, entity) {
  const list = dice.pick(entity.relations.filter(isToMany));
  const sorts = entity.relations.map(
    (relation) => relation.name + (isToMany(relation) ? 'Count' : '.amount'),
  );
  return {
    ...generateShape(dice, entity),
    ...(list && dice.chance(0.3) && { aggregates: { spent: { sum: `${list.name}.amount` } } }),
    ...(dice.chance(0.6) && { filter: generateFilter(dice, entity, 2) }),
    ...(dice.chance(0.5) && { sort: [dice.pick(['', '-']) + dice.pick(['amount', ...sorts])] }),
    ...(dice.chance(0.4) && { limit: 2, ...dice.pick([{ offset: 1 }, { cursor: '' }]) }),
  };
}

const reads = {
  get: ({ dice, entity, row }) => pathOf(entity, row) + queryString(generateShape(dice, entity)),

  list: ({ dice, entity }) => `/${entity.name}${queryString(listQuery(dice, entity))}`,

  meta: ({ dice, entity }) =>
    `/${entity.name}/meta${queryString({ filter: generateFilter(dice, entity, 2) })}`,

  related({ dice, tables, entity, row }) {
    const relation = dice.pick(entity.relations);
    const member = dice.pick(tables[relation.target.name]);
    const path = `${pathOf(entity, row)}/${relation.name}`;
    return isToMany(relation) && member && dice.chance(0.4)
      ? `${path}/${keyText(relation.target, member)}`
      : path;
  },

  secret({ dice, entity, row }) {
    const { name } = dice.pick(entity.relations);
    const queries = [
      { filter: { secret: row.secret } },
      { sort: ['secret'] },
      { fields: [`${name}.secret`] },
      { include: { [name]: { filter: { secret: { null: false } } } } },
    ];
    const totals = [{ aggregates: { top: { max: 'secret' } } }, { groupBy: { secret: 'secret' } }];
    return dice.chance(0.3)
      ? `/${entity.name}/aggregate${queryString({ aggregates: { rows: { count: true } }, ...dice.pick(totals) })}`
      : `/${entity.name}${dice.pick(['', '/export'])}${queryString(dice.pick(queries))}`;
  },
};

/** A read of any row of `tables`, whoever's it is. */
export function generateRead(dice, schema, tables) {
  const entity = dice.pick(served(schema).filter(({ name }) => tables[name].length > 0));
  const kind =
    entity.relations.length > 0 ? dice.weighted({ get: 3, list: 5, meta: 1, related: 3, secret: 1 }) : 'list';
  return { kind, path: reads[kind]({ dice, tables, entity, row: dice.pick(tables[entity.name]) }) };
}
