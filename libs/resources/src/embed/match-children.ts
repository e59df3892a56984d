import type { OwnedRelation, Row } from '../catalog/entity.js';
import type { RowRules } from '../query/row-rules.js';
import { scopeSql } from '../query/scope-sql.js';
import { and, TRUE } from '../sql/sql.js';
import { rowIdentity } from '../sql/values/compare-values.js';
import { type Change, isSame } from './change.js';
import type { Carried, Entry } from './entry.js';
import { indexBy, loadRows } from './load-rows.js';
import { bind, findNamed, keyIsClientMade, notFound, reportDuplicates } from './match-named.js';
import { refuseGivenKey } from './match-roots.js';
import type { Matches } from './matches.js';
import { groupBy, type WriteState } from './write-state.js';

/** Pairs the entries of a has-many or has-one with stored children, for all parents at once. */
export async function matchChildren(
  state: WriteState,
  matches: Matches,
  relation: OwnedRelation,
  lists: readonly Carried[],
): Promise<void> {
  const { target, sourceField, targetField } = relation;
  const parentValue = ({ parent }: Carried) =>
    parent.change!.stored?.[sourceField.name] ?? parent.known[sourceField.name];
  for (const list of lists)
    for (const { known } of list.entries) known[targetField.name] ??= parentValue(list);

  const { changes, flagged } = await loadChildren(
    state,
    relation,
    lists.filter(needsSiblings).map(({ parent }) => parent.change!),
    lists,
  );
  const siblingsByParent = groupBy(changes, (child) => rowIdentity([targetField], child.stored!));
  const byKey = indexBy(target.key, changes);
  const isElsewhere = (entry: Entry) =>
    entry.expect !== 'new' && !byKey.has(rowIdentity(target.key, entry.known));
  const elsewhere = await findNamed(
    state,
    lists.flatMap(({ entries }) => entries.filter(isElsewhere)),
    { entity: target, identifiers: [target.key], lock: true },
  );
  const clientMade = keyIsClientMade(state, target);

  for (const list of lists) {
    const parent = list.parent.change!;
    const siblings = (parent.stored && siblingsByParent.get(rowIdentity([sourceField], parent.stored))) ?? [];
    // Under a parent whose key is yet to be made, the rest of a composite key tells the children apart.
    const matchBy =
      parentValue(list) === undefined && target.key.includes(targetField) ? target.key : relation.matchBy;
    const byMatch = matchBy.length > 0 ? indexBy(matchBy, siblings) : undefined;

    for (const entry of list.entries) {
      const key = rowIdentity(target.key, entry.known);
      const match =
        key === undefined && byMatch
          ? rowIdentity(matchBy, { ...entry.known, [targetField.name]: parentValue(list) ?? 0 })
          : undefined;
      let child: Change | undefined;
      if (entry.expect !== 'new') {
        if (key !== undefined) child = byKey.get(key) ?? elsewhere.get(entry);
        else child = relation.many ? byMatch?.get(match) : siblings[0];
      }

      const isHere = child?.stored !== undefined && isChildOf(relation, child.stored, parent.stored);
      if (!isHere && (entry.expect === 'attached' || entry.expect === 'dropped'))
        throw notFound(state, entry);
      if (!child && key !== undefined && !clientMade) {
        if (entry.expect !== 'new') throw notFound(state, entry);
        refuseGivenKey(state, entry);
      }
      child ??= state.created(
        target,
        entry.expect === 'new' ? undefined : key,
        entry.instance?.isNewRecord ? entry.instance : undefined,
      );
      if (match !== undefined) byMatch!.set(match, child);
      bind(entry, child);

      if (entry.expect === 'dropped') matches.orphans.push({ list, child });
      else claim(state, relation, entry, parent);
      if (child.stored && !isHere) matches.moves.push({ relation, entry });
    }
    reportDuplicates(state, list.entries);
    matches.siblings.set(list, siblings);
    if (list.orphans === 'keep' || list.partial) continue;
    for (const child of siblings)
      if (!list.loadedWhere || flagged.has(child)) matches.orphans.push({ list, child });
  }
}

/** Adding to a long list, or editing one of its rows, need not load the rest. */
export function needsSiblings({ parent, relation, orphans, partial }: Carried): boolean {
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
  lists: readonly Carried[],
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
    child.owners.push({ field: targetField, target: parent, targetField: sourceField });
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
