// Match: each entry is paired with a `Change`, for the stored row that it names or for a new one. The roots come first
// (`match-roots.ts`), since their locks keep writes of one document apart. No row gets a value here.
import type { BelongsToRelation, ManyToManyRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { concatMap, NONE } from '../../collections/lists.js';
import type { Change } from '../state/change.js';
import type { Entry, RelationInput } from '../state/entry.js';
import { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';
import { matchChildren } from './match-children.js';
import { matchLinks } from './match-links.js';
import type { MatchedRoots } from './match-roots.js';
import { matchTargets, settleReference } from './match-targets.js';
import { NewLinks } from './new-links.js';

/** Pairs every entry beneath the matched roots with its row, loading each relation for all of its parents at once. */
export async function match(state: WriteState, document: MatchedRoots): Promise<Matches> {
  const matches = new Matches(document);
  const shared: {
    relation: BelongsToRelation | ManyToManyRelation;
    lists: RelationInput[];
    targets: Change[];
  }[] = [];

  const descend = async (parents: readonly Entry[]): Promise<void> => {
    const byRelation = groupBy(
      concatMap(parents, ({ relations }) => relations),
      ({ relation }) => relation,
    );
    // The catalog's order, not the document's, so that all writes take their locks alike.
    for (const relation of parents[0]?.entity.relations.values() ?? []) {
      const lists = relation.kind === 'custom' ? undefined : byRelation.get(relation);
      if (!lists || relation.kind === 'custom') continue;
      if (relation.kind === 'owned') await matchChildren(state, matches, relation, lists);
      else shared.push({ relation, lists, targets: await matchTargets(state, relation, lists) });
      for (const list of lists) matches.lists.push(list);
      await descend(concatMap(lists, ({ tree, entries }) => (tree ? entries : NONE)));
    }
  };
  await descend(document.roots);

  const newLinks = new NewLinks(state);
  for (const { relation, lists, targets } of shared) {
    for (const { entries } of lists)
      for (const entry of entries) if (!entry.change) settleReference(state, relation, entry);
    if (relation.kind !== 'manyToMany') continue;
    await matchLinks(state, matches, { relation, lists, targets, newLinks });
    // A link can have belongs-to relations of its own. They join this loop.
    await descend(
      lists.flatMap(({ entries }) =>
        entries.flatMap(({ link }) => (link?.change && link.relations.length > 0 ? link : [])),
      ),
    );
  }
  return matches;
}
