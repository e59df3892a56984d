import type { Entity, Field, ManyToManyRelation, OwnedRelation, Row, Scope } from '../../catalog/entity.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { isSame } from './change.js';
import { parseOwn } from './own-values.js';

/** The rows that hold a relation's key to its source: the children, or the links of a many-to-many. */
export interface Holder {
  readonly entity: Entity;
  readonly field: Field;
  readonly scope: Scope | undefined;
}

export function holderOf(relation: OwnedRelation | ManyToManyRelation): Holder {
  if (relation.kind === 'owned') return { entity: relation.target, field: relation.targetField, scope: relation.scope };
  const { entity, toSource: field, scope } = relation.through;
  return { entity, field, scope };
}

/** Whether `child`, a row of the holder, is under `parent` by its key and by the plain values of the scope. */
export function isChildOf(relation: OwnedRelation | ManyToManyRelation, child: Row, parent: Row | undefined): boolean {
  const holder = holderOf(relation);
  const key = rowIdentity([holder.field], child);
  return parent !== undefined && key !== undefined && key === rowIdentity([relation.sourceField], parent) && hasValues(holder.entity, child, holder.scope?.values);
}

export function hasValues({ fields }: Entity, row: Row, values: Row = {}): boolean {
  return Object.entries(values).every(
    ([name, value]) => !fields.has(name) || isSame(fields.get(name)!.type, parseOwn(fields.get(name)!, value), row[name] ?? null),
  );
}

