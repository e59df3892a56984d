/*
 * Gives a schema two tenants, `a` and `b`. An entity's `tenancy` is one of:
 *   column     its rows are for the tenant in their `tenant` column
 *   public     all may read them, and only that tenant may write them
 *   inherited  they take the policy of a parent
 *   nested     no policy and no controller: they are reached only through a tenant's row
 *   shared     no policy
 */
import { targetOf } from '../model/rows.js';
import { generateRows } from './generate-rows.js';
import { addBelongsTo, addChildren, addEntity } from './generate-schema.js';

const assign = ({ tenant }) => ({ tenant });
const policies = {
  column: { scope: ({ tenant }) => ({ tenant }), assign },
  public: { scope: ({ tenant }, action) => action === 'read' || { tenant }, assign },
};

const isGuarded = ({ tenancy }) => tenancy === 'column' || tenancy === 'inherited';

export function addTenancy(dice, schema) {
  for (const entity of schema) {
    const parentKey = entity.foreignKeys.find(({ target, onDelete }) => onDelete && isGuarded(target));
    const weights = entity.isLink
      ? { column: 1, shared: 3 }
      : { column: 4, public: 1, shared: 2, inherited: parentKey ? 8 : 0 };
    entity.tenancy = dice.weighted(weights);
    entity.policy = policies[entity.tenancy];
    if (entity.policy) entity.columns.tenant = 'text';
    if (entity.tenancy === 'inherited') inherit(dice, entity, parentKey);
  }
  const parent = dice.pick(schema.filter((entity) => isGuarded(entity) && !entity.isLink));
  if (parent) {
    const child = Object.assign(addEntity(dice, schema, 'Nested'), { tenancy: 'nested' });
    addChildren(dice, parent, child, { alwaysEmbedded: true });
    child.parentKey = child.foreignKeys[0];
  }
  for (const entity of schema) hideFields(entity);
  return schema;
}

function inherit(dice, entity, parentKey) {
  const toParent = () =>
    entity.relations.find((each) => each.kind === 'belongsTo' && each.foreignKey === parentKey);
  if (!toParent()) addBelongsTo(dice, parentKey);
  Object.assign(entity, { parentKey, policy: { inherit: toParent().name } });
}

/** Positions are hidden too: in a list that both tenants add to, their numbers must depend on the other's rows. */
function hideFields(entity) {
  if (entity.columns.amount) entity.columns.secret = 'text';
  const rules = { secret: { tags: ['admin'] }, tenant: { hidden: true }, position: { hidden: true } };
  const ruled = Object.keys(entity.columns).map((name) => [name, rules[name.replace(/\d+$/, '')]]);
  entity.fieldRules = Object.fromEntries(ruled.filter(([, rule]) => rule));
}

/**
 * The same rows twice: `both` has everything, and `alone` lacks all that `a` cannot read. Each row has an `owner`,
 * and is `unseen` if `a` cannot read it. Unseen rows point anywhere; the others never point at one.
 */
export function generateWorlds(dice, schema) {
  const followsEnds = (entity) => entity.isLink && entity.tenancy === 'shared';
  const both = generateRows(dice, schema, {
    claim(entity, row) {
      row.owner = entity.tenancy !== 'shared' && dice.chance(0.35) ? 'b' : 'a';
      row.unseen = row.owner === 'b' && entity.tenancy !== 'public';
      if (entity.columns.tenant) row.tenant = row.owner;
    },
    mayPoint(row, foreignKey, target) {
      if (foreignKey === foreignKey.holder.parentKey) return row.owner === target.owner;
      return row.unseen || !target.unseen || followsEnds(foreignKey.holder);
    },
  });
  for (const entity of schema) {
    for (const row of both[entity.name]) {
      if (followsEnds(entity) && entity.foreignKeys.some((key) => targetOf(both, key, row).unseen))
        Object.assign(row, { owner: 'b', unseen: true });
      if (entity.tenancy === 'nested' && row[entity.parentKey.column] === null)
        Object.assign(row, { owner: 'a', unseen: false });
    }
  }
  const seen = (rows) => rows.filter(({ unseen }) => !unseen).map((row) => ({ ...row, secret: null }));
  return { both, alone: Object.fromEntries(schema.map(({ name }) => [name, seen(both[name])])) };
}
