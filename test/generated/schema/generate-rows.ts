import { holds, isLive, keyText } from '../model/rows.js';

const longAgo = '2020-01-01T00:00:00+00:00';

/**
 * Rows for every table, as years of use leave them: soft-deleted, without a parent, with gaps and ties in their
 * positions. `ownership` says whose each row is, and which rows it may point at.
 */
export function generateRows(dice, schema, ownership = { claim() {}, mayPoint: () => true }) {
  const tables = Object.fromEntries(schema.map(({ name }) => [name, []]));
  const point = (row, foreignKey, candidates = tables[foreignKey.target.name]) => {
    const { column, holder, targetKey, marker, scopeColumn } = foreignKey;
    const allowed = candidates.filter(
      (to) => to[targetKey] !== null && ownership.mayPoint(row, foreignKey, to),
    );
    // The first few rows get most children, so that lists are long enough to cut and reorder.
    const target = dice.pick(dice.chance(0.6) ? allowed.slice(0, 2) : allowed);
    if (!target) return false;
    const values = { ...marker, [column]: target[targetKey] };
    if (scopeColumn) values[scopeColumn] = dice.weighted({ x: 4, y: 3, z: 1 });
    if (breaksUnique(holder, tables[holder.name], { ...row, ...values })) return false;
    return Object.assign(row, values);
  };

  // A required key leads to an earlier table, so those rows can be made first.
  for (const entity of schema.toSorted((a, b) => Number(!!a.isLink) - Number(!!b.isLink))) {
    const rows = tables[entity.name];
    dice.times(entity.isLink ? 7 : 5, entity.isLink ? 10 : 7, (index) => {
      const row = newRow(dice, entity, index);
      ownership.claim(entity, row);
      const isComplete = entity.foreignKeys.every((key) => !key.required || point(row, key));
      if (isComplete && !rows.some((other) => keyText(entity, other) === keyText(entity, row)))
        rows.push(row);
    });
  }
  for (const foreignKey of schema.flatMap((entity) => entity.foreignKeys).filter((key) => !key.required)) {
    const { holder, target, column } = foreignKey;
    tables[holder.name].forEach((row, index, rows) => {
      if (row[column] !== null || !dice.chance(foreignKey.onDelete ? 0.8 : 0.6)) return;
      point(row, foreignKey, holder === target ? rows.slice(0, index) : undefined);
    });
  }
  return tables;
}

function breaksUnique(entity, rows, row) {
  return entity.uniques.some(({ columns: [column], where }) => {
    const rivals = rows.filter((other) => isLive(other) && holds(other, where));
    return holds(row, where) && row[column] !== null && rivals.some((other) => other[column] === row[column]);
  });
}

function newRow(dice, entity, index) {
  const values = {
    id: () => index + 1,
    ...keyMakers(dice),
    label: () => dice.fresh('label'),
    amount: () => dice.pick([null, 1, 2, 3, 4]),
    data: () => dice.pick([null, '{"n": 1}', '{"n": 750727362669608961}', '{"n": 1.10}']),
    ref: () => (dice.chance(0.9) ? dice.fresh('ref') : null),
    secret: () => dice.fresh('secret'),
    version: () => dice.between(0, 3),
    position: () => dice.pick([index, index, index * 10, 9 - index, 0, null]),
    createdAt: () => longAgo,
    updatedAt: () => longAgo,
    deletedAt: () => (dice.chance(0.2) ? `2021-01-0${dice.between(1, 2)}T00:00:00+00:00` : null),
  };
  const valueOf = (name) => values[name.replace(/\d+$/, '')]?.() ?? null;
  return Object.fromEntries(Object.keys(entity.columns).map((name) => [name, valueOf(name)]));
}

/** Makes each part of a key that a client chooses. Some need escaping in a URL. */
export function keyMakers(dice) {
  return {
    code: () => dice.fresh(dice.pick(['code', 'code', 'a,b/é '])),
    zone: () => dice.pick(['north', 'south,east']),
    number: () => Number(dice.fresh('')),
    part: () => dice.pick(['en', 'fr', 'de', 'nb', dice.fresh('part')]),
  };
}
