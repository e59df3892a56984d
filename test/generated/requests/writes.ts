/* Each write is `{ method, path, body, intend }`, where `intend` does to a draft what the request asks for. */
import { remove, restore, unlink } from '../model/deleting.js';
import { MustRefuse } from '../model/draft.js';
import { passes } from '../model/filters.js';
import { isLive, isOwned, isToMany, keyOf, keyText, liveRows, members } from '../model/rows.js';
import { Writing } from '../model/writing.js';
import { served } from '../schema/declare.js';
import { Documents } from './documents.js';
import { generateFilter, queryString } from './queries.js';

export const pathOf = (entity, row) => `/${entity.name}/${keyText(entity, row)}`;

function liveCopy(draft, entity, row) {
  if (!isLive(row)) throw new MustRefuse(`the ${entity.name} is deleted`);
  return draft.find(entity, keyOf(entity, row));
}

/** The intent to write documents: one onto `row`, or each as a new row. */
export const writing = (entity, row, documents) => (draft) => {
  const model = new Writing(draft);
  for (const document of [documents].flat())
    model.root(entity, row && liveCopy(draft, entity, row), document);
  model.finish();
};

/** The URL of the rows that a filter selects, and their copies in a draft. */
function selection(dice, entity) {
  const filter = generateFilter(dice, entity, 1);
  const matches = (draft) =>
    liveRows(draft.before, entity)
      .filter((row) => passes(draft.before, entity, row, filter))
      .map((row) => draft.copyOf(row));
  return { path: `/${entity.name}${queryString({ filter })}`, matches };
}

const rowWrites = {
  create({ dice, documents, entity }) {
    const make = () => documents.entry(entity);
    const body = dice.chance(0.2) ? dice.times(2, 2, make) : make();
    return { method: 'POST', path: `/${entity.name}`, body, intend: writing(entity, undefined, body) };
  },

  update({ dice, documents, entity, row }) {
    const body = documents.entry(entity, row);
    return {
      method: dice.pick(['PUT', 'PATCH']),
      path: pathOf(entity, row),
      body,
      intend: writing(entity, row, body),
    };
  },

  delete({ entity, row }) {
    const intend = (draft) => remove(draft, entity, liveCopy(draft, entity, row));
    return { method: 'DELETE', path: pathOf(entity, row), intend };
  },

  purge({ dice, strangers, entity }) {
    const row = dice.pick(strangers[entity.name]);
    const intend = (draft) => remove(draft, entity, draft.find(entity, keyOf(entity, row)), { force: true });
    return entity.paranoid && row && { method: 'DELETE', path: `${pathOf(entity, row)}/purge`, intend };
  },

  updateMany({ dice, documents, entity }) {
    const { path, matches } = selection(dice, entity);
    const movable = entity.foreignKeys.filter(({ column }) => !entity.key.includes(column));
    const foreignKey = dice.chance(0.4) && dice.pick(movable);
    const body = foreignKey
      ? documents.bareKey(foreignKey)
      : { amount: dice.pick([null, 2, { increment: 2 }]) };
    const intend = (draft) => {
      const model = new Writing(draft);
      for (const row of matches(draft)) model.root(entity, row, body);
      model.finish();
    };
    return { method: 'PATCH', path, body, intend };
  },

  deleteMany({ dice, entity }) {
    const { path, matches } = selection(dice, entity);
    return {
      method: 'DELETE',
      path,
      intend: (draft) => matches(draft).forEach((row) => remove(draft, entity, row)),
    };
  },

  restore({ dice, strangers, entity }) {
    const row = dice.pick(strangers[entity.name].filter((other) => !isLive(other)));
    const intend = (draft) => restore(draft, entity, draft.find(entity, keyOf(entity, row)));
    return row && { method: 'POST', path: `${pathOf(entity, row)}/restore`, intend };
  },
};

/** These get `path`, the URL of the relation, and `means`, the intent to give it a value in the row's document. */
const associationWrites = {
  add({ documents, relation, path, means }) {
    if (!isToMany(relation)) return undefined;
    const body = documents.entry(relation.target, undefined, { via: relation, depth: 1 });
    return { method: 'POST', path, body, intend: means([body], { adds: true, writesTargets: true }) };
  },

  editChild({ documents, relation, member, path, means }) {
    if (relation.kind !== 'hasMany' || !member) return undefined;
    const body = documents.entry(relation.target, member, { via: relation, depth: 1 });
    const intend = means([body], { adds: true });
    return { method: 'PATCH', path: `${path}/${keyText(relation.target, member)}`, body, intend };
  },

  dropMember({ entity, row, relation, member, path }) {
    if (!isToMany(relation) || !member) return undefined;
    const intend = (draft) => {
      const parent = liveCopy(draft, entity, row);
      const named = draft.find(relation.target, keyOf(relation.target, member));
      const dropped = draft.members(relation, parent).filter(({ target }) => target === named);
      if (dropped.length === 0) throw new MustRefuse(`${relation.name} does not hold that row`);
      for (const { target, link } of dropped) {
        if (relation.embedded?.orphans === 'unlink') unlink(draft, relation, target);
        else remove(draft, relation.through ?? relation.target, link ?? target);
      }
      if (relation.embedded) draft.raised.add(parent);
    };
    return { method: 'DELETE', path: `${path}/${keyText(relation.target, member)}`, intend };
  },

  link({ dice, documents, relation, member, path, means }) {
    const { through, target } = relation;
    const isEdit = dice.chance(0.4);
    const other = isEdit ? member : documents.anyRow(target);
    if (!through || !other) return undefined;
    const body = through.columns.amount && dice.chance(0.8) ? { amount: dice.between(1, 9) } : {};
    const intend = means([{ ...keyOf(target, other), [through.name]: body }], { adds: true });
    return { method: isEdit ? 'PATCH' : 'PUT', path: `${path}/${keyText(target, other)}`, body, intend };
  },

  replace({ dice, documents, row, relation, path, means }) {
    if (relation.kind === 'hasMany') return undefined;
    const keys = () =>
      [...new Set(dice.times(0, 3, () => documents.anyRow(relation.target)))].filter(Boolean);
    const value = relation.through
      ? keys().map((other) => documents.reference(relation.target, other))
      : documents.related(relation, row, 1);
    if (value === null) return { method: 'DELETE', path, intend: means(null) };
    const body = typeof value === 'object' ? value : { [relation.target.key[0]]: value };
    return { method: 'PUT', path, body, intend: means(body) };
  },
};

function associationWrite(kind, situation) {
  const { dice, tables, documents, entity, row } = situation;
  const relation = dice.pick(entity.relations);
  if (!relation || (!isOwned(relation) && entity.key.includes(relation.foreignKey?.column))) return undefined;
  const member = dice.chance(0.9)
    ? dice.pick(members(tables, relation, row))?.target
    : documents.anyRow(relation.target);
  const means = (value, { adds = false, writesTargets = false } = {}) => {
    // The route that replaces links does so even where a document would keep the ones it leaves out.
    const embedded = relation.embedded && { ...relation.embedded, orphans: 'delete' };
    const routed = relation.through
      ? { ...relation, embedded, ...(writesTargets && { writesTargets }) }
      : relation;
    const document = { [relation.name]: value, $partial: adds ? [relation.name] : [] };
    return writing({ ...entity, relations: [routed] }, row, document);
  };
  const path = `${pathOf(entity, row)}/${relation.name}`;
  return associationWrites[kind]({ ...situation, relation, member, path, means });
}

const weights = {
  create: 3,
  update: 12,
  delete: 2,
  restore: 3,
  purge: 2,
  updateMany: 2,
  deleteMany: 1,
  add: 2,
  editChild: 4,
  dropMember: 3,
  link: 5,
  replace: 3,
};

/** A write to the rows of `tables`, which now and then names one of `strangers`. */
export function generateWrite(dice, schema, tables, strangers = tables) {
  for (;;) {
    const kind = dice.weighted(weights);
    const entity = dice.pick([schema[0], ...served(schema)]);
    const documents = new Documents(dice, tables, strangers);
    const row = documents.anyRow(entity);
    if (!row && kind !== 'create') continue;
    const situation = { dice, tables, strangers, documents, entity, row };
    const write = kind in rowWrites ? rowWrites[kind](situation) : associationWrite(kind, situation);
    if (write) return { kind, ...write };
  }
}
