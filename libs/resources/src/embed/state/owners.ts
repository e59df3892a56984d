import type { Caller } from '../../access/caller.js';
import type { Entity, ManyToManyRelation, OwnedRelation, Relation, Row } from '../../catalog/entity.js';
import { relationAsOf, tableVersion } from '../../catalog/same-table.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { TRUE } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from './change.js';
import { hasValues, holderOf } from './holder.js';
import { indexBy, loadRows } from './load-rows.js';
import type { WriteState } from './write-state.js';

export type OwningRelation = OwnedRelation | ManyToManyRelation;

const owning = new WeakMap<Entity, OwningRelation[]>();

/** The relations whose children or links are rows of this entity's table, in this entity's attributes. */
export function owningRelations(entity: Entity): readonly OwningRelation[] {
  let relations = owning.get(entity);
  if (!relations) {
    relations = entity.peers
      .flatMap((source) => (source.readOnly ? [] : [...source.relations.values()]))
      .filter((relation) => relation.kind === 'owned' || relation.kind === 'manyToMany')
      .flatMap((relation) => relationAsOf(entity, relation) ?? []);
    owning.set(entity, relations);
  }
  return relations;
}

export function isEmbedded({ source, name }: Relation): boolean {
  return source.embedded.has(name);
}

/** Whether a policy or a version, of the parent or of a row above it, cares which rows the relation holds. */
export function isWatched(caller: Caller, relation: OwningRelation): boolean {
  return (
    isEmbedded(relation) &&
    isOrIsPartOf(relation.source, (entity) => tableVersion(entity) !== undefined || caller.hasScope(entity))
  );
}

/** Whether this entity passes the test, or one whose documents it is part of, at any depth. */
export function isOrIsPartOf(
  entity: Entity,
  test: (entity: Entity) => boolean,
  seen = new Set<Entity>(),
): boolean {
  if (seen.has(entity)) return false;
  seen.add(entity);
  return (
    test(entity) ||
    owningRelations(entity).some(
      (relation) => isEmbedded(relation) && isOrIsPartOf(relation.source, test, seen),
    )
  );
}

/** The stored parent of each of these rows of the relation's holder, whether or not the caller may see it. */
export async function loadOwners(
  state: WriteState,
  relation: OwningRelation,
  rows: readonly Row[],
): Promise<(row: Row) => Change | undefined> {
  const { source: entity, sourceField } = relation;
  const { entity: holder, field, scope } = holderOf(relation);
  const keyOf = (row: Row) =>
    hasValues(holder, row, scope?.values) && !isExpression(row[field.name])
      ? rowIdentity([field], row)
      : undefined;
  const among = [...new Map(rows.map((row) => [keyOf(row), row]))].flatMap(([key, row]): Row[] =>
    key === undefined ? [] : [{ [sourceField.name]: row[field.name] }],
  );
  const { changes } = await loadRows(state, {
    entity,
    by: [sourceField],
    among,
    where: () => TRUE,
    lock: tableVersion(entity) !== undefined,
  });
  const byKey = indexBy([sourceField], changes);
  return (row) => byKey.get(keyOf(row));
}

/** A policy that goes through a row's parent must still hold while that parent is taken out of the bin for good. */
export function beneathPurged({ changes }: WriteState): ((rules: RowRules) => RowRules) | undefined {
  if (!changes[0]?.isPurged) return undefined;
  const purged = new Set(changes.flatMap(({ isPurged, entity }) => (isPurged ? entity : [])));
  return (rules) => rules.asIfAlive(purged);
}
