// Diff: matches become changes. It settles which rows go, then the values of those that stay, then the keys between
// them. It may load the rows that a delete takes along, and it writes nothing.
import type { RelationTree } from '../../catalog/entity.js';
import type { ChangeSet, Draft } from '../state/change-set.js';
import type { Change } from '../state/change.js';
import { NO_DOCUMENT } from '../state/entry.js';
import { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';
import { assignForced, assignRequested } from './assign-forced.js';
import { assignRelations } from './assign-relations.js';
import { assignValues } from './assign-values.js';
import { deleteDescendants, deleteWithDescendants, restoreWithDescendants } from './cascade.js';
import { followCascades } from './follow-cascades.js';
import { followRenamed } from './follow-renamed.js';
import { refuseStrayIncrements } from './increment.js';
import { overwriteDeleted } from './overwrite-deleted.js';
import { placeArrivals } from './place-arrivals.js';
import { reachOwners } from './reach-owners.js';
import { referToCreated } from './refer-to-created.js';
import { noteRelatedRows } from './related-masks.js';
import { noteShownByHooks } from './repeats-output.js';
import { settleOrphans } from './settle-orphans.js';
import { touchOwners } from './touch-owners.js';
import { unseenTargets } from './unseen-targets.js';

export async function diff(state: WriteState, matches: Matches): Promise<ChangeSet> {
  const settled = await settleOrphans(state, matches);
  const unseen = await unseenTargets(state, matches);
  await noteShownByHooks(state, settled.changes);
  await noteRelatedRows(state, settled.changes);
  const valued = assignValues(state, settled);
  refuseStrayIncrements(state, matches);
  if (state.sums) await state.checkSums!(state.sums);
  await overwriteDeleted(state, valued.changes);
  const related = assignRelations(state, valued, unseen);
  assignRequested(state, matches.document.addressed);
  await followRenamed(state, related.changes);
  return complete(state, related);
}

export async function diffRemoval(
  state: WriteState,
  roots: readonly Change[],
  tree: RelationTree,
  isPurged = false,
): Promise<ChangeSet> {
  await deleteWithDescendants(state, roots, tree, isPurged);
  return complete(state, withoutDocument(state.changes));
}

export async function diffRestoral(state: WriteState, root: Change, tree: RelationTree): Promise<ChangeSet> {
  await restoreWithDescendants(state, [root], tree, root.stored![root.entity.deletedAt!.name]);
  return complete(state, withoutDocument(state.changes));
}

/** What goes with a row that its model's own `destroy()` has turned out to delete. */
export async function diffDeferred(state: WriteState, parent: Change, isSoft: boolean): Promise<ChangeSet> {
  const planned = new Set(state.changes.filter(({ operation }) => operation));
  await deleteDescendants(state, [parent], parent.deferredTree!, isSoft);
  const completed = await complete(
    state,
    withoutDocument(state.changes.filter((change) => !planned.has(change))),
  );
  return {
    ...completed,
    changes: state.changes.filter((change) => change.operation && !planned.has(change)),
  };
}

function withoutDocument(changes: readonly Change[]): Draft<'relations'> {
  return { done: 'relations', changes, matches: new Matches(NO_DOCUMENT) };
}

/** Adds what follows from knowing which rows are written. */
async function complete(state: WriteState, { changes, matches }: Draft<'relations'>): Promise<ChangeSet> {
  const isWritten = ({ operation }: Change) => operation !== undefined && operation !== 'bump';
  const finished = new Set<Change>();
  const finish = () => {
    for (const change of changes) {
      if (!isWritten(change) || finished.has(change)) continue;
      finished.add(change);
      if (change.fate !== 'deleted') assignForced(state, change);
      touchOwners(change);
    }
  };
  // A forced key can put a row into a list, and placing it there can write that list's other rows.
  finish();
  if (await placeArrivals(state, changes, matches)) finish();
  referToCreated(state, changes);
  const { taken, overreaching } = await followCascades(state, changes);
  return { changes, matches, overreaching, shifts: await reachOwners(state, changes, taken) };
}
