import type { Entity, OwnedRelation, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { append, concatMap, NONE } from '../../collections/lists.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { and, TRUE } from '../../sql/sql.js';
import { type Identity, rowIdentity } from '../../sql/values/compare-values.js';
import { type Change, isSame } from '../state/change.js';
import type { Entry, RelationInput } from '../state/entry.js';
import { indexBy, loadRows } from '../state/load-rows.js';
import type { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';
import { bind, findNamed, keyIsClientMade, notFound, reportDuplicates } from './match-named.js';
import { refuseGivenKey } from './match-roots.js';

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

  const parents = lists.filter(needsSiblings).map(({ parent }) => parent.change!);
  const { changes, flagged } = await loadChildren(state, relation, parents, lists);
  const siblingsByParent = groupBy(changes, (child) => rowIdentity([targetField], child.stored!));
  const search: ChildSearch = {
    relation,
    byKey: await findByKey(state, target, lists, changes),
    keyIsClientMade: keyIsClientMade(state, target),
  };

  // A shared parent can stand in a document many times, each with its list.
  for (const [{ stored }, ownLists] of groupBy(lists, (list) => list.parent.change!)) {
    const siblings = (stored && siblingsByParent.get(rowIdentity([sourceField], stored))) ?? NONE;
    matchLists(state, matches, search, ownLists, siblings);
    const list = ownLists.find((own) => replacesSiblings(own, siblings));
    if (!list) continue;
    for (const child of siblings) {
      const wasLoaded = !list.loadedWhere || flagged.has(child);
      if (wasLoaded && !child.entries[0]?.isIn(list)) matches.orphans.push({ list, child });
    }
  }
}

/** What the lists of one relation share. */
interface ChildSearch {
  readonly relation: OwnedRelation;
  /** The stored rows that entries name by key, under whichever parent. */
  readonly byKey: ReadonlyMap<Identity | undefined, Change>;
  readonly keyIsClientMade: boolean;
}

function parentValue({ parent, relation: { sourceField } }: RelationInput): unknown {
  return parent.change!.stored?.[sourceField.name] ?? parent.known[sourceField.name];
}

async function findByKey(
  state: WriteState,
  entity: Entity,
  lists: readonly RelationInput[],
  loaded: readonly Change[],
): Promise<ChildSearch['byKey']> {
  const byKey = indexBy(entity.key, loaded);
  const keyOf = ({ known }: Entry) => rowIdentity(entity.key, known);
  const elsewhere = concatMap(lists, ({ entries }) => entries).filter((entry) => {
    const key = keyOf(entry);
    return key !== undefined && entry.expect !== 'new' && !byKey.has(key);
  });
  const found = await findNamed(state, elsewhere, { entity, identifiers: [entity.key], lock: true });
  for (const [entry, child] of found) byKey.set(keyOf(entry), child);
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
  const { target, targetField } = relation;
  const parent = lists[0]!.parent.change!;
  const parentKey = parentValue(lists[0]!);
  // Under a parent whose key is yet to be made, the rest of a composite key tells the children apart.
  const matchBy = parentKey === undefined && target.key.includes(targetField) ? target.key : relation.matchBy;
  const byMatch = matchBy.length > 0 ? indexBy(matchBy, siblings) : undefined;

  const matchEntry = (list: RelationInput, entry: Entry) => {
    const key = rowIdentity(target.key, entry.known);
    const match =
      key === undefined && byMatch
        ? rowIdentity(matchBy, { ...entry.known, [targetField.name]: parentKey ?? 0 })
        : undefined;
    const named = key !== undefined ? byKey.get(key) : relation.many ? byMatch?.get(match) : siblings[0];
    const found = entry.expect === 'new' ? undefined : named;
    const isHere = found?.stored !== undefined && isChildOf(relation, found.stored, parent.stored);
    if (!isHere && (entry.expect === 'attached' || entry.expect === 'dropped')) throw notFound(state, entry);

    const child = found ?? createChild(state, search, entry, key);
    if (match !== undefined) byMatch!.set(match, child);
    bind(entry, child);
    if (entry.expect === 'dropped') matches.orphans.push({ list, child });
    else claim(state, relation, entry, parent);
    if (child.stored && !isHere) matches.moves.push({ relation, entry });
  };

  for (const list of lists) {
    for (const entry of list.entries) matchEntry(list, entry);
    reportDuplicates(state, list.entries);
    if (relation.position) matches.siblings.set(list, siblings);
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

/** Adding to a long list, or editing one of its rows, need not load the rest. */
export function needsSiblings({ parent, relation, orphans, partial }: RelationInput): boolean {
  if (!parent.change!.stored) return false;
  return (
    (orphans !== 'keep' && !partial) ||
    !relation.many ||
    relation.matchBy.length > 0 ||
    relation.position !== undefined
  );
}

function loadChildren(
  state: WriteState,
  relation: OwnedRelation,
  parents: readonly Change[],
  lists: readonly RelationInput[],
) {
  const { target: entity, sourceField, targetField, scope } = relation;
  const among = parents.map(({ stored }) => ({ [targetField.name]: stored![sourceField.name] }));
  const where = (rules: RowRules, alias: string) =>
    and([rules.visible(entity, alias), scope && scopeSql(entity, alias, scope)]);
  const loadedWhere = lists.find((list) => list.loadedWhere)?.loadedWhere;
  const flag =
    loadedWhere && ((_: RowRules, alias: string) => scopeSql(entity, alias, { where: loadedWhere }) ?? TRUE);
  return loadRows(state, { entity, by: [targetField], among, where, flag, lock: true });
}

export function isChildOf(
  { target, sourceField, targetField, scope }: OwnedRelation,
  child: Row,
  parent: Row | undefined,
): boolean {
  const key = rowIdentity([targetField], child);
  if (!parent || key === undefined || key !== rowIdentity([sourceField], parent)) return false;
  return (
    !scope ||
    Object.entries(scope.values).every(
      ([name, value]) =>
        !target.fields.has(name) || isSame(target.fields.get(name)!.type, value, child[name]),
    )
  );
}

function claim(
  state: WriteState,
  { sourceField, targetField }: OwnedRelation,
  entry: Entry,
  parent: Change,
): void {
  const child = entry.change!;
  const earlier = child.owners.find(({ field }) => field === targetField);
  if (child.entity === parent.entity && isWithin(parent, child, targetField)) {
    state.report(entry.pointer, 'cycle', `A ${child.entity.name} cannot be its own descendant.`);
  } else if (!earlier) {
    child.owners = append(child.owners, { field: targetField, target: parent, targetField: sourceField });
  } else if (earlier.target !== parent) {
    state.report(
      entry.pointer,
      'duplicate_key',
      `The same ${child.entity.name} is already at ${child.pointer}.`,
    );
  }
}

function isWithin(row: Change, ancestor: Change, field: OwnedRelation['targetField']): boolean {
  if (row === ancestor) return true;
  const owner = row.owners.find((link) => link.field === field);
  return owner !== undefined && isWithin(owner.target, ancestor, field);
}
