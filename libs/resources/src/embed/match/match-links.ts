import type { ManyToManyRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { append, NONE } from '../../collections/lists.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { Entry, RelationInput } from '../state/entry.js';
import { byPosition } from '../state/holder.js';
import { loadLinks } from '../state/load-links.js';
import type { Matches } from '../state/matches.js';
import { isSoftDeleted } from '../state/soft-deleted.js';
import type { WriteState } from '../state/write-state.js';
import { bind, notFound } from './match-named.js';
import type { NewLinks } from './new-links.js';
import { hasJoinColumns, mayTakePlaceOf, pairLinks } from './pair-links.js';
import { type LoadedOrder, noteStoredOrders } from './stored-order.js';

/** The values of one many-to-many, whose targets are matched. */
export interface LinkLists {
  readonly relation: ManyToManyRelation;
  readonly lists: readonly RelationInput[];
  /** The stored targets that the lists name, in key order. */
  readonly targets: readonly Change[];
  readonly newLinks: NewLinks;
}

/** Pairs the entries of a many-to-many with the stored links. */
export async function matchLinks(state: WriteState, matches: Matches, given: LinkLists): Promise<void> {
  const { relation, lists } = given;
  const { sourceField, targetField, position } = relation;
  const { toSource, toTarget } = relation.through;
  const { changes, flagged } = await loadLinks(state, relation, lists);
  const linksByParent = groupBy(changes, (link) => rowIdentity([toSource], link.stored!));
  const targetOf = (link: Change) => rowIdentity([toTarget], link.stored!);
  const ranks = new Map(
    position && given.targets.map(({ stored }, rank) => [rowIdentity([targetField], stored!), rank]),
  );
  const rankOf = (link: Change) => ranks.get(targetOf(link)) ?? ranks.size;

  const orders: LoadedOrder[] = [];
  // A shared parent can stand in a document many times, each with its list.
  for (const [{ occupied }, ownLists] of groupBy(lists, (list) => list.parent.change!)) {
    const links = (occupied && linksByParent.get(rowIdentity([sourceField], occupied))) ?? [];
    const byTarget = groupBy(position ? byPosition(position, links) : links, targetOf);
    for (const list of ownLists) {
      for (const [target, entries] of groupBy(list.entries, ({ change }) => change)) {
        const stored = target?.occupied && byTarget.get(rowIdentity([targetField], target.occupied));
        if (target) matchPair(state, matches, given, list, entries, stored ?? NONE);
      }
    }

    const live = links.filter((link) => !isSoftDeleted(link));
    const shown = live.filter((link) => flagged.has(link));
    if (position)
      orders.push({
        lists: ownLists,
        loaded: live,
        shown: shown.toSorted((one, other) => rankOf(one) - rankOf(other)),
      });
    const list = ownLists.find(({ orphans, partial }) => orphans !== 'keep' && !partial);
    if (list) for (const child of shown) matches.orphans.push({ list, child });
  }
  if (position) await noteStoredOrders(state, matches, relation, orders);
}

/** Matches the entries of one list that name one target. A join table may hold that pair more than once. */
function matchPair(
  state: WriteState,
  matches: Matches,
  { relation, newLinks }: LinkLists,
  list: RelationInput,
  entries: readonly Entry[],
  stored: readonly Change[],
): void {
  const parent = list.parent.change!;
  const { toSource } = relation.through;
  const keep = (link: Change) => {
    if (!link.isOwnedBy(toSource))
      link.owners = append(link.owners, {
        field: toSource,
        target: parent,
        targetField: relation.sourceField,
      });
  };
  const live = stored.filter((link) => !isSoftDeleted(link));
  const deleted = stored.filter(isSoftDeleted);
  const paired = pairLinks(state, relation, entries, live);
  entries.forEach((entry, index) => {
    let link = paired[index];
    if (!link) {
      if (entry.expect === 'attached' || entry.expect === 'dropped') throw notFound(state, entry);
      link = newLinks.between(relation, parent, entry.change!, index);
      link.overwrites ??= newLinks.takeOver(
        deleted.filter((former) => mayTakePlaceOf(relation, entry, former)),
      );
    }
    link.origin = entry;
    matches.links.set(entry, link);
    if (entry.link) bind(entry.link, link);
    if (entry.expect !== 'dropped') keep(link);
  });

  // Without join columns an entry names the target, and so all of its links.
  if (entries.some(hasJoinColumns) && !list.showsOneLinkEach) return;
  for (const link of live) {
    if (entries[0]!.expect === 'dropped') matches.orphans.push({ list, child: link });
    else keep(link);
  }
}
