import { declaredForeignKeys } from '../sequelize/models.js';
import type { OpenEntity } from './describe-entity.js';
import type { Entity, ForeignKey, Relation, Row } from './entity.js';
import { isEntityOf } from './relation-tree.js';
import { sharesTable } from './same-table.js';

/** A key as one declaration sees it. `when` is that declaration's scope, which may or may not mark the target. */
interface Claim extends ForeignKey {
  readonly holder: Entity;
}

/** Gives each entity the keys it holds, whichever side declared them. */
export function addForeignKeys(entities: readonly OpenEntity[]): void {
  const claims = entities.flatMap((entity) => [...entity.relations.values()].flatMap(claimsOf));
  for (const holder of entities) {
    const held = claims.filter((claim) => claim.holder === holder);
    const lone = loneKeys(holder).filter((key) => !held.some((claim) => isSameKey(claim, key)));
    const keys = [...held, ...lone];
    for (const key of keys) {
      if (holder.foreignKeys.some((known) => isSameKey(known, key))) continue;
      const { field, target, targetField } = key;
      for (const when of markersOf(key, keys)) holder.foreignKeys.push({ field, target, targetField, when });
    }
  }
  const shared = entities.map((holder) => keysOfTable(holder, entities));
  entities.forEach((holder, index) => holder.foreignKeys.push(...shared[index]!));
}

/** The keys that only other classes on the entity's table declare, where those agree on the target. */
function keysOfTable(holder: Entity, entities: readonly Entity[]): ForeignKey[] {
  const others = entities.filter((other) => other !== holder && sharesTable(holder, other));
  return holder.columns.flatMap((field) => {
    if (holder.foreignKeys.some((key) => key.field.column === field.column)) return [];
    const keys = others.flatMap(({ foreignKeys }) =>
      foreignKeys.filter((key) => key.field.column === field.column),
    );
    const isPlain = keys.every(
      ({ target, when }) => target === keys[0]!.target && Object.keys(when).length === 0,
    );
    return keys[0] && isPlain ? { ...keys[0], field } : [];
  });
}

function claimsOf(relation: Relation): Claim[] {
  if (relation.kind === 'custom') return [];
  const { source, target, sourceField, targetField } = relation;
  if (relation.kind === 'manyToMany') {
    const { entity: holder, toSource, toTarget, scope } = relation.through;
    const when = scope?.values ?? {};
    return [
      { holder, field: toSource, target: source, targetField: sourceField, when },
      { holder, field: toTarget, target, targetField, when },
    ];
  }
  const when = relation.scope?.values ?? {};
  return relation.kind === 'owned'
    ? [{ holder: target, field: targetField, target: source, targetField: sourceField, when }]
    : [{ holder: source, field: sourceField, target, targetField, when: {} }];
}

/** A `@ForeignKey` or a `references` with no association still points at rows that a policy may protect. */
function loneKeys(holder: Entity): ForeignKey[] {
  const { entities } = holder.connection;
  const decorated = declaredForeignKeys(holder.model).flatMap(({ foreignKey, relatedClassGetter }) => {
    const field = holder.fields.get(foreignKey);
    const target = entities.find((entity) => isEntityOf(entity, relatedClassGetter()));
    return field && target?.key.length === 1 ? { field, target, targetField: target.key[0]!, when: {} } : [];
  });
  const referring = holder.columns.flatMap((field) => {
    const { references } = holder.model.getAttributes()[field.name]!;
    if (!references || decorated.some((key) => key.field === field)) return [];
    const { model, key = 'id' } = typeof references === 'string' ? { model: references } : references;
    const { tableName, schema } = (typeof model === 'string' ? { tableName: model } : (model ?? {})) as {
      tableName?: string;
      schema?: string;
    };
    const named = entities.filter(({ table }) => table.name === tableName);
    const target = named.find(({ table }) => (table.schema ?? 'public') === (schema ?? 'public'));
    const targetField = target?.columns.find(({ column }) => column === key);
    return target && targetField ? { field, target, targetField, when: {} } : [];
  });
  return [...decorated, ...referring];
}

/**
 * The sets of values under which a column points at this key's target. Scopes count only on a polymorphic column:
 * on any other they merely choose among rows that all point at the one target.
 */
function markersOf(key: ForeignKey, keys: readonly ForeignKey[]): Row[] {
  const tables = keys.filter(({ field, target }) => field === key.field && !target.readOnly);
  if (new Set(tables.map(({ target }) => target)).size < 2) return [{}];

  const scopes = keys
    .filter((other) => isSameKey(other, key))
    .map(({ when }) => Object.entries(when))
    .filter((entries) => entries.length > 0)
    .sort((one, other) => one.length - other.length);
  const markers: Row[] = [];
  for (const scope of scopes.map((entries) => Object.fromEntries(entries))) {
    const isCovered = markers.some((marker) =>
      Object.entries(marker).every(([name, value]) => scope[name] === value),
    );
    if (!isCovered) markers.push(scope);
  }
  return markers.length > 0 ? markers : [{}];
}

function isSameKey(one: ForeignKey, other: ForeignKey): boolean {
  return one.field === other.field && one.target === other.target;
}
