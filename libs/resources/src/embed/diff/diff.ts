// Diff: matches become changes. It settles which rows go, then the values of those that stay, then the keys between
// them. It may load the rows that a delete takes along, and it writes nothing.
import type { RelationTree } from '../../catalog/entity.js';
import type { MatchedRoots } from '../match/match-roots.js';
import type { ChangeSet, Draft } from '../state/change-set.js';
import type { Change } from '../state/change.js';
import { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';
import { assignForced } from './assign-forced.js';
import { assignRelations } from './assign-relations.js';
import { assignValues } from './assign-values.js';
import { deleteWithDescendants, restoreWithDescendants } from './cascade.js';
import { overwriteDeleted } from './overwrite-deleted.js';
import { referToCreated } from './refer-to-created.js';
import { shownByHooks } from './repeats-output.js';
import { settleOrphans } from './settle-orphans.js';
import { touchOwners } from './touch-owners.js';
import { unseenTargets } from './unseen-targets.js';

export async function diff(state: WriteState, matches: Matches): Promise<ChangeSet> {
  const settled = await settleOrphans(state, matches);
  const unseen = await unseenTargets(state, matches);
  const valued = assignValues(state, settled, await shownByHooks(state, settled.changes));
  await overwriteDeleted(state, valued.changes);
  const related = assignRelations(state, valued, unseen);
  return complete(state, related);
}

export async function diffRemoval(
  state: WriteState,
  document: MatchedRoots,
  tree: RelationTree,
): Promise<ChangeSet> {
  await deleteWithDescendants(state, document.rootRows, tree);
  return complete(state, { done: 'relations', changes: state.changes, matches: new Matches(document) });
}

export async function diffRestoral(state: WriteState, root: Change, tree: RelationTree): Promise<ChangeSet> {
  await restoreWithDescendants(state, [root], tree, root.stored![root.entity.deletedAt!.name]);
  const matches = new Matches({ roots: [], unwritable: [], loaded: [] });
  return complete(state, { done: 'relations', changes: state.changes, matches });
}

/** Adds what follows from knowing which rows are written. */
function complete(state: WriteState, { changes, matches }: Draft<'relations'>): ChangeSet {
  for (const change of changes) {
    const { operation } = change;
    if (!operation || operation === 'bump') continue;
    if (change.fate !== 'deleted') assignForced(state, change);
    touchOwners(change);
  }
  referToCreated(state, changes);
  return { changes, matches };
}
