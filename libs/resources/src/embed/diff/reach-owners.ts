import type { Field, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { concatMap, NONE } from '../../collections/lists.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Shift } from '../state/change-set.js';
import type { Change } from '../state/change.js';
import { hasValues, holderOf } from '../state/holder.js';
import { isEmbedded, isWatched, loadOwners, type OwningRelation, owningRelations } from '../state/owners.js';
import type { WriteState } from '../state/write-state.js';
import type { Taken } from './follow-cascades.js';

/** One side of a changed key: the values under which the child was, or will be, in a parent's list. */
interface Side {
  readonly child: Shift['child'];
  readonly values: Row;
  /** Whether the caller needs the right to update that parent. */
  readonly needsRight: boolean;
}

/**
 * Finds the parents that gain or lose a part of their document without being in this one. They get a new version, as
 * do the rows above them, and their policy has a say.
 */
export async function reachOwners(
  state: WriteState,
  changes: readonly Change[],
  taken: readonly Taken[],
): Promise<Shift[]> {
  const { caller } = state;
  const shifts: Shift[] = [];
  for (const [entity, group] of groupBy(changes, (change) => change.entity)) {
    for (const relation of owningRelations(entity)) {
      const isGuarded = !caller.holds(relation.rules.writeTags);
      if (!isGuarded && !isWatched(caller, relation)) continue;
      const sides = concatMap(group, (child) => sidesOf(state, relation, child));
      if (isGuarded)
        for (const { child, needsRight } of sides)
          if (needsRight) shifts.push({ relation, child, decider: undefined });
      if (isWatched(caller, relation)) await climb(state, relation, relation, sides, shifts, new Set());
    }
  }
  await reachLosers(state, taken, shifts);
  return shifts;
}

/** The parents that lose rows to a cascade, unless it takes those parents too. */
async function reachLosers(state: WriteState, taken: readonly Taken[], shifts: Shift[]): Promise<void> {
  for (const { rows, relations, cause } of taken) {
    for (const relation of relations) {
      const gone = new Set(
        concatMap(taken, (other) => (other.entity === relation.source ? other.rows : NONE)).map((row) =>
          rowIdentity([relation.sourceField], row),
        ),
      );
      const { field } = holderOf(relation);
      const sides = rows
        .filter((row) => !gone.has(rowIdentity([field], row)))
        .map((values) => ({ child: cause, values, needsRight: true }));
      await climb(state, relation, relation, sides, shifts, new Set());
    }
  }
}

function sidesOf(state: WriteState, relation: OwningRelation, child: Change): readonly Side[] {
  const { operation, stored, row, dirty, fate } = child;
  if (!operation || operation === 'bump') return NONE;
  const { entity, field, scope } = holderOf(relation);
  const isPlace = (changed: Field) =>
    changed === field ||
    (relation.kind === 'manyToMany' && changed === relation.through.toTarget) ||
    changed.name in (scope?.values ?? {});
  if (operation === 'update' && !dirty.some(isPlace)) return NONE;

  const isWithParent = child.formerOwners?.[field.name] !== undefined;
  if (fate === 'restored' && isWithParent) return NONE;

  const assigned = state.caller.assigned(entity, stored ? 'update' : 'create');
  const needsRight = !isLinkedFromOtherEnd(relation, child);
  const wasListed = stored !== undefined && fate !== 'restored' && !isWithParent;
  const isListed = fate !== 'deleted' && !child.isOwnedBy(field) && !child.awaits(field);
  // A parent of another type can have the same key.
  const staysHere =
    !dirty.includes(field) &&
    child.owners.some(
      (owner) => owner.field.column === field.column && owner.target.entity === relation.source,
    );
  const isIn = (values: Row) =>
    (values[field.name] ?? null) !== null && hasValues(entity, values, scope?.values);
  return [
    ...(wasListed && !staysHere && isIn(stored) ? [{ child, values: stored, needsRight }] : []),
    ...(isListed && isIn(row)
      ? [{ child, values: row, needsRight: needsRight && !(assigned && field.name in assigned) }]
      : []),
  ];
}

/** A link that is part of both of its ends may be written through either. */
function isLinkedFromOtherEnd(relation: OwningRelation, link: Change): boolean {
  if (relation.kind !== 'manyToMany') return false;
  const { toTarget, entity } = relation.through;
  const isNested = link.isOwnedBy(toTarget) || link.formerOwners?.[toTarget.name] !== undefined;
  return (
    isNested &&
    owningRelations(entity).some((other) => isEmbedded(other) && holderOf(other).field === toTarget)
  );
}

/** `origin` is the relation in which the child shifted, and `relation` the one to go up by. */
async function climb(
  state: WriteState,
  origin: OwningRelation,
  relation: OwningRelation,
  sides: readonly Side[],
  shifts: Shift[],
  seen: Set<Change>,
): Promise<void> {
  const { source } = relation;
  const ownerOf = await loadOwners(
    state,
    relation,
    sides.map(({ values }) => values),
  );
  const decides = state.caller.hasScope(source);
  const above: Side[] = [];
  for (const { child, values, needsRight } of sides) {
    const owner = ownerOf(values);
    if (!owner || owner.fate !== 'kept') continue;
    if (needsRight && decides) shifts.push({ relation: origin, child, decider: owner });
    // Where the caller needs no right to the parent and has none, it is not written at all.
    if (!owner.rights.update) continue;
    owner.isReached = source.key.length > 0;
    owner.origin ??= { pointer: child.pointer };
    if (!seen.has(owner)) above.push({ child, values: owner.stored!, needsRight: needsRight && !decides });
    seen.add(owner);
  }
  if (above.length === 0) return;
  for (const next of owningRelations(source))
    if (isWatched(state.caller, next)) await climb(state, origin, next, above, shifts, seen);
}
