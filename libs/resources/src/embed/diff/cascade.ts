import type { Entity, ManyToManyRelation, OwnedRelation, RelationTree } from '../../catalog/entity.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { notDeletedSql, scopeSql } from '../../query/rules/scope-sql.js';
import { and, column, type Sql, sql } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { valueText } from '../../sql/values/value-text.js';
import type { Change } from '../state/change.js';
import { type Holder, holderOf } from '../state/holder.js';
import { indexBy, loadRows } from '../state/load-rows.js';
import type { WriteState } from '../state/write-state.js';

/** Rows that exist only for their parent: children, or the links of a many-to-many. */
interface Dependants extends Holder {
  readonly relation: OwnedRelation | ManyToManyRelation;
  readonly tree: RelationTree;
}

/** Marks rows of one entity as deleted, and all that they own through the relations of `tree`. */
export async function deleteWithDescendants(
  state: WriteState,
  rows: readonly Change[],
  tree: RelationTree,
): Promise<void> {
  const parents = rows.filter((row) => row.fate !== 'deleted');
  if (parents.length === 0) return;
  for (const parent of parents) parent.fate = 'deleted';
  await deleteDescendants(state, parents, tree, parents[0]!.operation === 'softDelete');
}

export async function deleteDescendants(
  state: WriteState,
  parents: readonly Change[],
  tree: RelationTree,
  isSoft: boolean,
): Promise<void> {
  for (const dependants of dependantsIn(tree)) {
    const { relation, entity, field } = dependants;
    const rule = relation.kind === 'owned' ? relation.orphans : 'delete';
    // A soft-deleted row can be restored, so nothing of its own is removed for good.
    if (rule === 'keep' || (isSoft && (rule === 'unlink' || !entity.deletedAt))) continue;

    const children = await loadDependants(state, dependants, parents, (alias) => notDeletedSql(entity, alias));
    const left = children.filter((child) =>
      child.owners.every((owner) => owner.field !== field || owner.target.fate === 'deleted'),
    );
    if (rule === 'unlink') for (const child of left) child.set(field, null);
    else await deleteWithDescendants(state, left, dependants.tree);
  }
}

/** Marks rows as restored, and those of their descendants that were deleted in the same instant. */
export async function restoreWithDescendants(
  state: WriteState,
  rows: readonly Change[],
  tree: RelationTree,
  instant: unknown,
): Promise<void> {
  const parents = rows.filter((row) => row.fate !== 'restored');
  if (parents.length === 0) return;
  for (const parent of parents) parent.fate = 'restored';

  for (const dependants of dependantsIn(tree)) {
    const { deletedAt } = dependants.entity;
    if (!deletedAt) continue;
    const sameDelete = (alias: string) =>
      sql`${column(alias, deletedAt)} = ${valueText(deletedAt.type, instant)}`;
    await restoreWithDescendants(
      state,
      await loadDependants(state, dependants, parents, sameDelete),
      dependants.tree,
      instant,
    );
  }
}

/** A row owns what its entity embeds, whether or not this write names those relations. */
export function withEmbedded(entity: Entity, tree: RelationTree | undefined): RelationTree {
  return new Map([...entity.embedded, ...(tree ?? [])]);
}

export function dependantsIn(tree: RelationTree): Dependants[] {
  return [...tree.values()].flatMap(({ relation, children }): Dependants | [] => {
    if (relation.kind !== 'owned' && relation.kind !== 'manyToMany') return [];
    const holder = holderOf(relation);
    return { ...holder, relation, tree: withEmbedded(holder.entity, relation.kind === 'owned' ? children : undefined) };
  });
}

/** Rows hidden from the caller come too: they would go with their parent, so `authorize` must get to refuse. */
export async function loadDependants(
  state: WriteState,
  { relation, entity, field, scope }: Dependants,
  parents: readonly Change[],
  test: (alias: string) => Sql | undefined,
): Promise<Change[]> {
  const among = parents.map(({ stored }) => ({ [field.name]: stored![relation.sourceField.name] }));
  const where = (_: RowRules, alias: string) => and([test(alias), scope && scopeSql(entity, alias, scope)]);
  const { changes } = await loadRows(state, { entity, by: [field], among, where, lock: true });

  const byKey = indexBy([relation.sourceField], parents);
  for (const child of changes) child.origin ??= byKey.get(rowIdentity([field], child.stored!));
  return changes;
}
