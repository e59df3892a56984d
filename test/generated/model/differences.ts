import { isDeepStrictEqual } from 'node:util';
import { applyOnDelete } from './deleting.js';
import { Draft, MustRefuse } from './draft.js';
import { placeArrivals } from './positions.js';
import { holds, isLive, keyOf, keyText, targetOf } from './rows.js';

const bookkeeping = ['version', 'createdAt', 'updatedAt'];
const show = (value) => (typeof value === 'function' ? `<${value.name}>` : JSON.stringify(value));
const dataColumns = (entity) => Object.keys(entity.columns).filter((name) => !bookkeeping.includes(name));

/** Every row that was written between two readings of the tables, even with the values it had. */
export function writtenRows(schema, before, after) {
  return schema.flatMap((entity) => {
    const [old, now] = [before, after].map(
      (tables) => new Map(tables[entity.name].map((row) => [keyText(entity, row), row])),
    );
    return [...new Set([...old.keys(), ...now.keys()])]
      .filter((key) => !isDeepStrictEqual(old.get(key), now.get(key)))
      .map((key) => `${entity.name} ${show(old.get(key))} became ${show(now.get(key))}`);
  });
}

/** How `after` differs from what `intend` does to a draft of `before`. */
export function differences(schema, before, after, intend) {
  const draft = new Draft(schema, before, after);
  try {
    intend(draft);
    applyOnDelete(draft);
    placeArrivals(draft, after);
    refuseCycles(draft);
    refuseLostEdits(draft);
  } catch (error) {
    if (error instanceof MustRefuse) return [`It should be refused: ${error.message}.`];
    throw error;
  }
  const actual = (entity, row) => after[entity.name].find((other) => holds(other, keyOf(entity, row)));
  const wrongValues = schema.flatMap((entity) => tableDifferences(entity, draft, after, actual));
  if (wrongValues.length > 0) return wrongValues;
  return [...orderDifferences(draft, actual), ...bookkeepingDifferences(draft, actual)];
}

function refuseCycles({ schema, tables }) {
  for (const foreignKey of schema.flatMap(({ foreignKeys }) => foreignKeys)) {
    if (foreignKey.holder !== foreignKey.target) continue;
    const rows = tables[foreignKey.holder.name];
    const climb = (row) => row && targetOf(tables, foreignKey, row);
    if (rows.some((row) => rows.reduce(climb, row))) throw new MustRefuse('a row lies beneath itself');
  }
}

function refuseLostEdits({ tables, edited }) {
  const kept = new Set(Object.values(tables).flat().filter(isLive));
  const lost = [...edited].find((row) => !kept.has(row));
  if (lost) throw new MustRefuse(`${show(lost)} is both edited and deleted`);
}

function tableDifferences(entity, draft, after, actual) {
  const expected = draft.tables[entity.name];
  const found = expected.map((row) => actual(entity, row));
  const surplus = after[entity.name].filter((row) => !found.includes(row));
  return expected
    .flatMap((row, index) => {
      if (!found[index]) return `${entity.name} ${show(row)} is missing`;
      return dataColumns(entity)
        .filter((name) => !fits(found[index][name], row[name]))
        .map(
          (name) =>
            `${entity.name} ${keyText(entity, row)}: ${name} is ${show(found[index][name])}, not ${show(row[name])}`,
        );
    })
    .concat(surplus.map((row) => `${entity.name} ${show(row)} should not be there`));
}

const fits = (value, expected) => (typeof expected === 'function' ? expected(value) : value === expected);

function orderDifferences(draft, actual) {
  return draft.orders.flatMap(({ entity, position, rows }) => {
    const positions = rows
      .map((row) => actual(entity, row)?.[position])
      .filter((value) => value !== undefined);
    const rises = positions.every(
      (value, index) => index === 0 || (value ?? Infinity) > positions[index - 1],
    );
    return rises ? [] : `${entity.name}: the list's ${position} runs ${show(positions)}`;
  });
}

/** A row that the edit leaves alone is not written, and versions rise by one where they must and may. */
function bookkeepingDifferences(draft, actual) {
  const kept = draft.schema.flatMap((entity) =>
    draft.tables[entity.name]
      .map((row) => ({ entity, row, stored: draft.stored(row), now: actual(entity, row) }))
      .filter(({ stored }) => stored)
      .map((each) => ({
        ...each,
        isChanged: dataColumns(entity).some((name) => each.stored[name] !== each.now[name]),
      })),
  );
  const mustRise = draft.mustRise();
  const left = new Set(Object.values(draft.tables).flat());
  const gone = Object.values(draft.before)
    .flat()
    .map((stored) => draft.copyOf(stored))
    .filter((row) => !left.has(row));
  const mayRise = withAllAbove(draft, [
    ...mustRise,
    ...gone,
    ...kept.filter((each) => each.isChanged).map(({ row }) => row),
  ]);
  return kept.flatMap(({ entity, row, stored, now, isChanged }) => {
    const name = `${entity.name} ${keyText(entity, row)}`;
    const rise = entity.versioned ? now.version - stored.version : 0;
    if (!isLive(stored) && isChanged) return [];
    if (entity.versioned && rise === 0 && mustRise.has(row) && isLive(now)) return `${name} kept its version`;
    if (rise !== 0 && (rise !== 1 || !mayRise.has(row))) return `${name}: its version rose by ${rise}`;
    if (!isChanged && now.updatedAt !== stored.updatedAt) return `${name} has a new updatedAt`;
    if (now.createdAt !== stored.createdAt) return `${name} has a new createdAt`;
    return !isChanged && rise === 0 && now.xmin !== stored.xmin ? `${name} was written for nothing` : [];
  });
}

/** These rows, the ones that the request names, and all that any of them points or pointed at. */
function withAllAbove(draft, changed) {
  const rows = new Set(changed.length > 0 ? [...changed, ...draft.named] : []);
  const foreignKeys = draft.schema.flatMap((entity) => entity.foreignKeys);
  for (const row of rows) {
    for (const foreignKey of foreignKeys.filter(({ column }) => column in row)) {
      const former = draft.stored(row) && targetOf(draft.before, foreignKey, draft.stored(row));
      for (const target of [targetOf(draft.tables, foreignKey, row), draft.copyOf(former)])
        if (target) rows.add(target);
    }
  }
  return rows;
}
