import { groupBy } from '../../collections/group-by.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { and } from '../../sql/sql.js';
import type { RelationInput } from '../state/entry.js';
import { realKey } from '../state/holder.js';
import type { Matches } from '../state/matches.js';
import { visibility } from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';

/** A target that is hidden or missing reads as null. Writing that null back must not clear the key. */
export async function unseenTargets(state: WriteState, { lists }: Matches): Promise<Set<RelationInput>> {
  const unseen = new Set<RelationInput>();
  const cleared = lists.filter(({ relation, value, parent, unchanged }) => {
    const key = parent.change!.stored?.[relation.sourceField.name] ?? null;
    return relation.kind === 'belongsTo' && value === null && key !== null && !unchanged;
  });
  // A relation that a document has at several depths can be under a named scope at some of them.
  for (const group of groupBy(cleared, (list) => list.rowScope ?? list.relation).values()) {
    const { relation } = group[0]!;
    const { source, sourceField: field, target, targetField } = relation;
    const { rowScope } = group[0]!;
    const isSeen = await visibility(
      state,
      { field, target, targetField },
      group.map(({ parent }) => parent.change!.stored!),
      {
        where: (rules, alias) =>
          and([
            rules.visible(target, alias, { scope: rowScope }),
            relation.scope && scopeSql(target, alias, relation.scope),
          ]),
        isDoubted: state.isUnderRowSecurity(target) || !realKey(state.tables, source, field, target),
      },
    );
    for (const list of group) if (!isSeen(list.parent.change!.stored!)) unseen.add(list);
  }
  return unseen;
}
