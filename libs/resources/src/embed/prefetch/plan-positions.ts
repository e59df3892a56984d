import { groupBy } from '../../collections/group-by.js';
import { lastHiddenSql, lastPositions } from '../match/stored-order.js';
import type { RelationInput } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';
import type { PrefetchPlan } from './prefetch-plan.js';

/** The positions that hidden rows hold in ordered lists. It runs after the parents are locked. */
export async function planPositions(
  state: WriteState,
  ahead: PrefetchPlan,
  lists: readonly RelationInput[],
): Promise<void> {
  const ordered = lists.filter(({ relation }) => relation.position);
  for (const [relation, group] of groupBy(ordered, (list) => list.relation)) {
    if (relation.kind === 'belongsTo' || !ahead.isComplete) continue;
    const parents = group.map(({ parent }) => parent.known);
    const sql = await lastHiddenSql(state, relation, parents);
    if (!sql) continue;
    ahead.add({
      sql,
      take: async (found) =>
        state.prefetched.addHiddenPositions(relation, parents, lastPositions(relation, await found)),
    });
  }
}
