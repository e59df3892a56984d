import type { Field, KeyedRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Draft } from '../state/change-set.js';
import { NO_RELATIONS } from '../state/entry.js';
import { isChildOf } from '../state/holder.js';
import { indexBy } from '../state/load-rows.js';
import type { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';
import { deleteWithDescendants } from './cascade.js';

/** Deletes or unlinks the stored children that no entry claimed, then judges the moves between parents. */
export async function settleOrphans(state: WriteState, matches: Matches): Promise<Draft<'orphans'>> {
  const unclaimed = matches.orphans.filter(({ list, child }) => !child.isOwnedBy(keyToParent(list.relation)));
  for (const [relation, orphans] of groupBy(unclaimed, ({ list }) => list.relation)) {
    const { orphans: rule, tree, pointer } = orphans[0]!.list;
    const children = orphans.map(({ child }) => child);
    for (const { list, child } of orphans) {
      child.origin ??= list;
      child.leave(list.parent.change!, keyToParent(relation));
    }
    if (relation.kind === 'manyToMany') await deleteWithDescendants(state, children, NO_RELATIONS);
    else if (rule !== 'unlink') await deleteWithDescendants(state, children, tree ?? NO_RELATIONS);
    else if (relation.targetField.nullable)
      for (const child of children) child.set(relation.targetField, null);
    else
      throw state.failure(
        'relation_required',
        pointer,
        `A ${relation.target.name} cannot be without its ${relation.source.name}.`,
      );
  }
  settleMoves(state, matches);
  return { done: 'orphans', changes: state.changes, matches };
}

/** A child may leave a parent that this write holds. Taking one from any other parent needs `adopt`. */
function settleMoves(state: WriteState, { moves, orphans }: Matches): void {
  const dropped = groupBy(moves.length > 0 ? orphans : [], ({ child }) => child);
  for (const [relation, group] of groupBy(moves, (move) => move.relation)) {
    const held = state.changes.filter(
      (row) =>
        row.entity === relation.source && row.stored && (row.entries.length > 0 || row.fate === 'deleted'),
    );
    const parents = indexBy([relation.sourceField], held);
    for (const { entry } of group) {
      const child = entry.change!;
      const parentKey = rowIdentity([relation.targetField], child.stored!);
      const parent = parents.get(parentKey);
      // It may also leave a list of another relation on the same key, as a pinned comment does when it is unpinned.
      const left = dropped.get(child)?.find(({ list }) => list.relation.targetField === relation.targetField);
      if (left) child.leave(left.list.parent.change!, relation.targetField);
      else if (parent && isChildOf(relation, child.stored!, parent.stored))
        child.leave(parent, relation.targetField);
      else if (parentKey !== undefined && !relation.adopt) {
        throw state.failure(
          'other_parent',
          entry.pointer,
          `This ${relation.target.name} belongs to another ${relation.source.name}.`,
        );
      }
    }
  }
}

function keyToParent(relation: KeyedRelation): Field {
  return relation.kind === 'manyToMany' ? relation.through.toSource : relation.targetField;
}
