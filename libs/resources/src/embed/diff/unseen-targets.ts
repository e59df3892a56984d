import { groupBy } from '../../collections/group-by.js';
import type { RelationInput } from '../state/entry.js';
import type { Matches } from '../state/matches.js';
import { visibility } from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';

/** A target that the caller cannot see reads as null. Writing that null back must not clear the key. */
export async function unseenTargets(state: WriteState, { lists }: Matches): Promise<Set<RelationInput>> {
  const unseen = new Set<RelationInput>();
  const cleared = lists.filter(({ relation, value, parent }) => {
    return (
      relation.kind === 'belongsTo' &&
      value === null &&
      (parent.change!.stored?.[relation.sourceField.name] ?? null) !== null
    );
  });
  for (const [{ sourceField: field, target, targetField }, group] of groupBy(
    cleared,
    ({ relation }) => relation,
  )) {
    const isSeen = await visibility(
      state,
      { field, target, targetField },
      group.map(({ parent }) => parent.change!.stored!),
      true,
    );
    for (const list of group) if (!isSeen(list.parent.change!.stored!)) unseen.add(list);
  }
  return unseen;
}
