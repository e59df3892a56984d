import type { KeyedRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { NONE } from '../../collections/lists.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from './change.js';
import type { RelationInput } from './entry.js';
import { byPosition, holderOf } from './holder.js';
import { loadChildren } from './load-children.js';
import { loadLinks } from './load-links.js';
import { indexBy, loadRows } from './load-rows.js';
import { referable } from './named-targets.js';
import { isSoftDeleted } from './soft-deleted.js';
import type { WriteState } from './write-state.js';

/** The stored rows of each list, or the target that its foreign key will name. */
export async function loadRelated(
  state: WriteState,
  relation: KeyedRelation,
  lists: readonly RelationInput[],
): Promise<(list: RelationInput) => readonly Change[]> {
  const { target, sourceField, targetField, position } = relation;
  const loadTargets = async (keys: readonly unknown[]) => {
    const among = keys.filter((key) => !isExpression(key)).map((key) => ({ [targetField.name]: key }));
    const where = referable(target);
    const { changes } = await loadRows(state, {
      entity: target,
      by: [targetField],
      among,
      where,
      lock: false,
    });
    return indexBy([targetField], changes);
  };
  if (relation.kind === 'belongsTo') {
    const rowOf = ({ parent }: RelationInput) => parent.change!.row;
    const targets = await loadTargets(lists.map((list) => rowOf(list)[sourceField.name]));
    return (list) => [targets.get(rowIdentity([sourceField], rowOf(list))) ?? []].flat();
  }

  const { changes, flagged } = await (relation.kind === 'owned'
    ? loadChildren(
        state,
        relation,
        lists.map(({ parent }) => parent.change!),
        [],
      )
    : loadLinks(state, relation, lists, true));
  const held =
    relation.kind === 'owned' ? changes : changes.filter((link) => flagged.has(link) && !isSoftDeleted(link));
  const byParent = groupBy(position ? byPosition(position, held) : held, ({ stored }) =>
    rowIdentity([holderOf(relation).field], stored!),
  );
  const heldBy = ({ parent }: RelationInput) =>
    byParent.get(rowIdentity([sourceField], parent.change!.stored!)) ?? NONE;
  if (relation.kind === 'owned') return heldBy;

  const { toTarget } = relation.through;
  const targets = await loadTargets(held.map(({ stored }) => stored![toTarget.name]));
  return (list) => heldBy(list).flatMap(({ stored }) => targets.get(rowIdentity([toTarget], stored!)) ?? []);
}
