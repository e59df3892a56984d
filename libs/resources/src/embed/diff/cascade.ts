import type { RelationTree } from '../../catalog/entity.js';
import { column, sql } from '../../sql/sql.js';
import { valueText } from '../../sql/values/value-text.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { affectedByDelete, dependantsIn, hasOwnDestroy, loadDependants } from './dependants.js';

/** Marks rows of one entity as deleted, and all that they own through the relations of `tree`. */
export async function deleteWithDescendants(
  state: WriteState,
  rows: readonly Change[],
  tree: RelationTree,
  isPurged = false,
): Promise<void> {
  const parents = rows.filter((row) => row.fate !== 'deleted');
  if (parents.length === 0) return;
  const deferredTree = hasOwnDestroy(parents[0]!.entity) ? tree : undefined;
  for (const parent of parents) Object.assign(parent, { fate: 'deleted', isPurged, deferredTree });
  if (!deferredTree) await deleteDescendants(state, parents, tree, parents[0]!.operation === 'softDelete');
}

export async function deleteDescendants(
  state: WriteState,
  parents: readonly Change[],
  tree: RelationTree,
  isSoft: boolean,
): Promise<void> {
  const { entity: source, isPurged } = parents[0]!;
  for (const dependants of affectedByDelete(source, tree, isSoft)) {
    const { field, hasHooks, unlinks } = dependants;
    const children = await loadDependants(state, dependants, parents, isPurged ? () => undefined : 'live');
    if (!dependants.scope && (isPurged || !dependants.entity.deletedAt)) {
      const loaded = state.dependantsLoaded.get(dependants.relation) ?? new Set();
      for (const { stored } of parents) loaded.add(stored!);
      state.dependantsLoaded.set(dependants.relation, loaded);
    }
    const left = children.filter((child) =>
      child.owners.every((owner) => owner.field !== field || owner.target.fate === 'deleted'),
    );
    if (hasHooks && parents[0]!.fate === 'deleted')
      for (const child of left) child.cascadedBy = child.formerOwners![field.name];
    if (unlinks) for (const child of left) child.set(field, null);
    else await deleteWithDescendants(state, left, dependants.tree, isPurged);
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
