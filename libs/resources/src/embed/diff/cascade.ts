import { Model } from 'sequelize';
import type { RelationTree } from '../../catalog/entity.js';
import { notDeletedSql } from '../../query/rules/scope-sql.js';
import { destroysWithHooks } from '../../sequelize/associations.js';
import { column, sql } from '../../sql/sql.js';
import { valueText } from '../../sql/values/value-text.js';
import type { Change } from '../state/change.js';
import { NO_RELATIONS } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';
import { dependantsIn, loadDependants } from './dependants.js';

/** Marks rows of one entity as deleted, and all that they own through the relations of `tree`. */
export async function deleteWithDescendants(
  state: WriteState,
  rows: readonly Change[],
  tree: RelationTree,
  isPurged = false,
): Promise<void> {
  const parents = rows.filter((row) => row.fate !== 'deleted');
  if (parents.length === 0) return;
  const { model } = parents[0]!.entity;
  // The model's own method may archive the row instead, which must then keep what it owns.
  const deferredTree = model.prototype.destroy === Model.prototype.destroy ? undefined : tree;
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
  const cascading = isSoft
    ? []
    : [...source.relations.values()].filter(
        ({ kind, name }) => kind === 'owned' && destroysWithHooks(source.model, name),
      );
  const branches = cascading.map(
    (relation) => [relation.name, { relation, children: NO_RELATIONS }] as const,
  );
  for (const dependants of dependantsIn(new Map([...branches, ...tree]))) {
    const { relation, entity, field } = dependants;
    const hasHooks = cascading.includes(relation);
    const rule =
      relation.kind !== 'owned' || (hasHooks && relation.orphans === 'keep') ? 'delete' : relation.orphans;
    // A soft-deleted row can be restored, so nothing of its own is removed for good.
    if (rule === 'keep' || (isSoft && (rule === 'unlink' || !entity.deletedAt))) continue;

    const children = await loadDependants(state, dependants, parents, (alias) =>
      isPurged ? undefined : notDeletedSql(entity, alias),
    );
    const left = children.filter((child) =>
      child.owners.every((owner) => owner.field !== field || owner.target.fate === 'deleted'),
    );
    if (hasHooks && parents[0]!.fate === 'deleted')
      for (const child of left) child.cascadedBy = child.formerOwners![field.name];
    if (rule === 'unlink') for (const child of left) child.set(field, null);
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
