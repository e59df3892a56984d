import type { Entity, RelationTree } from '../../catalog/entity.js';
import { realColumn } from '../../database/real-table.js';
import type { Change } from '../state/change.js';
import { deletedAtSql, deleteInstantOf, isWide } from '../state/delete-instant.js';
import { NO_RELATIONS } from '../state/entry.js';
import { holderOf } from '../state/holder.js';
import { isEmbedded } from '../state/owners.js';
import type { WriteState } from '../state/write-state.js';
import { affectedByDelete, hasOwnDestroy, loadDependants } from './dependants.js';

/** Marks rows of one entity as deleted, and all that they own. `tree` adds to that. */
export async function deleteWithDescendants(
  state: WriteState,
  rows: readonly Change[],
  tree: RelationTree,
  isPurged = false,
): Promise<void> {
  const parents = rows.filter((row) => row.fate !== 'deleted');
  if (parents.length === 0) return;
  const { entity } = parents[0]!;
  const deferredTree = hasOwnDestroy(entity) ? tree : undefined;
  if (entity.deletedAt && !isPurged) deleteInstantOf(state).goesTo(entity, deferredTree !== undefined);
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
    const children = await loadDependants(
      state,
      dependants,
      parents,
      isPurged ? 'all' : isSoft ? 'binned' : 'live',
    );
    const isBeyondEmbedded = children.length > 0 && !isEmbedded(dependants.relation);
    if (isSoft && (isBeyondEmbedded || !deleteInstantOf(state).findsRivals(dependants)))
      deleteInstantOf(state).widen();
    if (!dependants.scope && (isPurged || !dependants.entity.deletedAt)) {
      const loaded = state.dependantsLoaded.get(dependants.relation) ?? new Set();
      for (const { stored } of parents) loaded.add(stored!);
      state.dependantsLoaded.set(dependants.relation, loaded);
    }
    // A new row in the place of a deleted one keeps the links that the document gives it from their other ends.
    const isRelinked = parents[0]!.overwrittenBy && dependants.relation.kind === 'manyToMany';
    const left = children.filter((child) =>
      child.owners.every(
        (owner) => (owner.field !== field && !isRelinked) || owner.target.fate === 'deleted',
      ),
    );
    if (hasHooks && parents[0]!.fate === 'deleted')
      for (const child of left) child.cascadedBy = child.formerOwners![field.name];
    if (unlinks) for (const child of left) child.set(field, null);
    else await deleteWithDescendants(state, left, dependants.tree, isPurged);
  }
}

/** Marks rows as restored, and those of their descendants that the same delete took. */
export async function restoreWithDescendants(
  state: WriteState,
  rows: readonly Change[],
  tree: RelationTree,
  instant: unknown,
): Promise<void> {
  const parents = rows.filter((row) => row.fate !== 'restored');
  if (parents.length === 0) return;
  for (const parent of parents) parent.fate = 'restored';

  const { entity: source } = parents[0]!;
  for (const dependants of affectedByDelete(
    source,
    isWide(instant) ? widened(state, source, tree) : tree,
    true,
  )) {
    const sameDelete = (alias: string) => deletedAtSql(dependants.entity, alias, instant);
    await restoreWithDescendants(
      state,
      await loadDependants(state, dependants, parents, sameDelete),
      dependants.tree,
      instant,
    );
  }
}

/** Adds all that a delete's `include` could have named. Rows of the root's entity may have been roots beside it. */
function widened({ root, tables }: WriteState, source: Entity, tree: RelationTree): RelationTree {
  const others = [...source.relations.values()].filter((relation) => {
    if (relation.kind !== 'owned' && relation.kind !== 'manyToMany') return false;
    const { entity, field } = holderOf(relation);
    return entity !== root && !entity.readOnly && realColumn(tables.get(entity), field)?.readable;
  });
  return new Map([
    ...others.map((relation) => [relation.name, { relation, children: NO_RELATIONS }] as const),
    ...tree,
  ]);
}
