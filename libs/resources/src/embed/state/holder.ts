import type {
  Entity,
  Field,
  KeyedRelation,
  ManyToManyRelation,
  OwnedRelation,
  Row,
  Scope,
} from '../../catalog/entity.js';
import { type RealForeignKey, type RealTables, storedName } from '../../database/real-table.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { type Change, isSame } from './change.js';
import { parseOwn } from './own-values.js';

/** The rows that hold a relation's key to its source: the children, or the links of a many-to-many. */
export interface Holder {
  readonly entity: Entity;
  readonly field: Field;
  readonly scope: Scope | undefined;
}

export function holderOf(relation: OwnedRelation | ManyToManyRelation): Holder {
  if (relation.kind === 'owned')
    return { entity: relation.target, field: relation.targetField, scope: relation.scope };
  const { entity, toSource: field, scope } = relation.through;
  return { entity, field, scope };
}

/** Whether `child`, a row of the holder, is under `parent` by its key and by the plain values of the scope. */
export function isChildOf(
  relation: OwnedRelation | ManyToManyRelation,
  child: Row,
  parent: Row | undefined,
): boolean {
  const holder = holderOf(relation);
  const key = rowIdentity([holder.field], child);
  return (
    parent !== undefined &&
    key !== undefined &&
    key === rowIdentity([relation.sourceField], parent) &&
    hasValues(holder.entity, child, holder.scope?.values)
  );
}

export function hasValues({ fields }: Entity, row: Row, values: Row = {}): boolean {
  return Object.entries(values).every(
    ([name, value]) =>
      !fields.has(name) ||
      isSame(fields.get(name)!.type, parseOwn(fields.get(name)!, value), row[name] ?? null),
  );
}

/** Whether the field says which table a polymorphic key points at. It is then as much the parent's as the key is. */
export function isTypeMarker(relation: KeyedRelation, { name }: Field): boolean {
  if (relation.kind === 'belongsTo') return false;
  const { entity, field } = holderOf(relation);
  return entity.foreignKeys.some((key) => key.field === field && name in key.when);
}

/** As a read sorts them: nulls last. */
export function byPosition({ name }: Field, rows: readonly Change[]): Change[] {
  const rank = ({ stored }: Change) => Number(stored![name] ?? Number.MAX_VALUE);
  return rows.toSorted((one, other) => rank(one) - rank(other));
}

/** The constraint by which a column of `holder` points at `target`, if the database has one. */
export function realKey(
  tables: RealTables,
  holder: Entity,
  field: Field,
  target: Entity,
): RealForeignKey | undefined {
  const id = tables.get(holder)?.id;
  return tables
    .get(target)
    ?.referencedBy.find(({ table, columns }) => table.id === id && columns.includes(storedName(field)));
}
