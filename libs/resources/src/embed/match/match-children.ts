import type { OwnedRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { concatMap, NONE } from '../../collections/lists.js';
import { PARTIAL } from '../../query/partial.js';
import { type Identity, rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { Entry, RelationInput } from '../state/entry.js';
import { isChildOf } from '../state/holder.js';
import { loadChildren, needsSiblings } from '../state/load-children.js';
import { indexBy } from '../state/load-rows.js';
import type { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';
import { claim } from './claim-child.js';
import { KeylessChildren } from './keyless-children.js';
import { leaveRepeatedLists, mayRepeatStored, resemblesSiblings } from './keyless-lists.js';
import { matchDeletedChildren } from './match-deleted.js';
import {
  bind,
  findNamed,
  keyIsClientMade,
  keyLookup,
  type Lookup,
  notFound,
  reportDuplicates,
} from './match-named.js';
import { refuseGivenKey } from './match-roots.js';
import { type LoadedOrder, noteStoredOrders } from './stored-order.js';
import { hiddenByParents } from './unseen-parents.js';

/** Pairs the entries of a has-many or has-one with stored children, for all parents at once. */
export async function matchChildren(
  state: WriteState,
  matches: Matches,
  relation: OwnedRelation,
  lists: readonly RelationInput[],
): Promise<void> {
  const { target, sourceField, targetField } = relation;
  // The parent supplies its part of a composite key.
  for (const list of target.key.includes(targetField) ? lists : NONE)
    for (const { known } of list.entries) known[targetField.name] ??= parentValue(list);

  const hasMatch = ({ known }: Entry) =>
    rowIdentity(relation.matchBy, { ...known, [targetField.name]: 0 }) !== undefined;
  const keyless = new Set(lists.filter((list) => mayRepeatStored(list, hasMatch)));
  const parents = lists
    .filter((list) => needsSiblings(list) || keyless.has(list))
    .map(({ parent }) => parent.change!);
  const { changes, flagged } = await loadChildren(state, relation, parents, lists);
  const siblingsByParent = groupBy(changes, (child) => rowIdentity([targetField], child.stored!));
  const siblingsOf = ({ stored }: Change) =>
    (stored && siblingsByParent.get(rowIdentity([sourceField], stored))) ?? NONE;
  await leaveRepeatedLists(
    state,
    relation,
    [...keyless].filter((list) => resemblesSiblings(state, list, siblingsOf(list.parent.change!))),
  );

  const search: ChildSearch = {
    relation,
    byKey: await findByKey(state, relation, lists, changes),
    keyIsClientMade: keyIsClientMade(state, target),
  };
  const orders: LoadedOrder[] = [];
  // A shared parent can stand in a document many times, each with its list.
  for (const [parent, ownLists] of groupBy(lists, (list) => list.parent.change!)) {
    const siblings = siblingsOf(parent);
    const shown = ownLists.some(({ loadedWhere }) => loadedWhere)
      ? siblings.filter((child) => flagged.has(child))
      : siblings;
    matchLists(state, matches, search, ownLists, siblings);
    if (relation.position) orders.push({ lists: ownLists, loaded: siblings, shown });
    const list = ownLists.find((own) => replacesSiblings(own, siblings));
    for (const child of list ? shown : NONE)
      if (!child.entries[0]?.isIn(list!)) matches.orphans.push({ list: list!, child });
  }
  if (relation.position) await noteStoredOrders(state, matches, relation, orders);
  if (target.deletedAt) await matchDeletedChildren(state, relation, lists);
}

/** What the lists of one relation share. */
interface ChildSearch {
  readonly relation: OwnedRelation;
  /** The stored rows that entries name by key, under whichever parent. */
  readonly byKey: ReadonlyMap<Identity | undefined, Change>;
  readonly keyIsClientMade: boolean;
}

function parentValue({ parent, relation: { sourceField } }: RelationInput): unknown {
  return parent.change!.occupied?.[sourceField.name] ?? parent.known[sourceField.name];
}

async function findByKey(
  state: WriteState,
  relation: OwnedRelation,
  lists: readonly RelationInput[],
  loaded: readonly Change[],
): Promise<ChildSearch['byKey']> {
  const { target: entity, targetField } = relation;
  const byKey = indexBy(entity.key, loaded);
  const keyOf = ({ known }: Entry) => rowIdentity(entity.key, known);
  const elsewhere = concatMap(lists, ({ entries }) => entries).filter((entry) => {
    const key = keyOf(entry);
    return key !== undefined && entry.expect !== 'new' && !byKey.has(key);
  });
  const scope = lists[0]!.rowScope;
  const lookup: Lookup = scope
    ? {
        entity,
        identifiers: [entity.key],
        lock: true,
        where: (rules, alias) => rules.visible(entity, alias, { scope }),
      }
    : keyLookup(entity);
  const found = await findNamed(state, elsewhere, lookup);
  const parentOf = new Map(
    found.size > 0
      ? lists.flatMap(({ parent, entries }) => entries.map((entry) => [entry, parent.change!]))
      : [],
  );
  const taken = [...found].flatMap(([entry, child]) =>
    isChildOf(relation, child.stored!, parentOf.get(entry)!.occupied) ? [] : child,
  );
  const hidden = await hiddenByParents(state, taken, targetField);
  for (const [entry, child] of found) if (!hidden.has(child)) byKey.set(keyOf(entry), child);
  return byKey;
}

/** Matches the lists of one parent. */
function matchLists(
  state: WriteState,
  matches: Matches,
  search: ChildSearch,
  lists: readonly RelationInput[],
  siblings: readonly Change[],
): void {
  const { relation, byKey } = search;
  const parent = lists[0]!.parent.change!;
  const keyless = new KeylessChildren(state, relation, parentValue(lists[0]!), siblings);

  const matchEntry = (list: RelationInput, entry: Entry) => {
    const key = rowIdentity(relation.target.key, entry.known);
    const found =
      entry.expect === 'new' ? undefined : key !== undefined ? byKey.get(key) : keyless.find(list, entry);
    const isHere = found?.stored !== undefined && isChildOf(relation, found.stored, parent.occupied);
    if (!isHere && (entry.expect === 'attached' || entry.expect === 'dropped')) throw notFound(state, entry);
    if (
      !relation.many &&
      list.partial &&
      !entry.expect &&
      siblings.length > 0 &&
      (!isHere || key === undefined)
    ) {
      const message = `It is named in ${PARTIAL}, so another ${entry.entity.name} may be stored here. Send that one's key, or leave it out of ${PARTIAL} to replace it.`;
      state.report(entry.pointer, 'key_required', message);
    }

    const child = found ?? createChild(state, search, entry, key);
    if (key === undefined && !found) keyless.add(entry, child);
    bind(entry, child);
    if (entry.expect === 'dropped') matches.orphans.push({ list, child });
    else claim(state, relation, entry, parent);
    if (child.stored && !isHere) matches.moves.push({ relation, entry });
  };

  for (const list of lists) {
    for (const entry of list.entries) matchEntry(list, entry);
    reportDuplicates(state, list.entries);
  }
}

function createChild(
  state: WriteState,
  search: ChildSearch,
  entry: Entry,
  key: Identity | undefined,
): Change {
  const { entity, expect, instance } = entry;
  if (key !== undefined && !search.keyIsClientMade) {
    if (expect !== 'new') throw notFound(state, entry);
    refuseGivenKey(state, entry);
  }
  return state.created(
    entity,
    expect === 'new' ? undefined : key,
    instance?.isNewRecord ? instance : undefined,
  );
}

/** Several rows can stand behind a has-one. A read shows one, so keeping that one says nothing of the others. */
function replacesSiblings(
  { relation, orphans, partial, entries }: RelationInput,
  siblings: readonly Change[],
): boolean {
  if (orphans === 'keep' || partial) return false;
  return relation.many || !entries.some(({ change }) => siblings.includes(change!));
}
