import { mayReorder } from '../../access/implied-writes.js';
import type { ManyToManyRelation, OwnedRelation } from '../../catalog/entity.js';
import type { Change } from '../state/change.js';
import type { RelationInput } from '../state/entry.js';
import { holderOf } from '../state/holder.js';
import type { StoredOrder } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';
import { appendRows, asPosition } from './append-rows.js';

/** The new order of each list that has one. A shared parent can stand in a document many times, each with its list. */
export type Arrangements = Map<StoredOrder, readonly Change[]>;

/** Stores the order of a list. `listed` holds the child or link of each entry, where it has one. */
export function assignPositions(
  state: WriteState,
  list: RelationInput,
  listed: readonly (Change | undefined)[],
  order: StoredOrder,
  arranged: Arrangements,
): void {
  const field = list.relation.position!;
  const rows = listed.filter((row): row is Change => row !== undefined && row.fate !== 'deleted');
  const wasHere = new Set(order.shown);
  if (list.partial) {
    // Such a list says nothing of the order. A row that it adds goes to the end, unless it says where.
    const added = rows.filter(
      (row) => !wasHere.has(row) && row.entries.every(({ given }) => given[field.name] === undefined),
    );
    const unplaced = order.shown.filter(({ row, fate }) => row[field.name] === null && fate !== 'deleted');
    return appendRows(state, list.relation as OwnedRelation | ManyToManyRelation, added, {
      last: order.last,
      unplaced,
    });
  }
  const earlier = arranged.get(order);
  if (earlier && isSameList(rows, order.shown)) return;
  if (earlier && disagree(rows, earlier))
    return state.report(
      list.pointer,
      'conflicting_values',
      'Another copy of this list has another new order.',
    );
  if (!isSameList(rows, order.shown)) arranged.set(order, rows);
  positionsOf(state, list, rows, order).forEach((position, index) =>
    rows[index]!.impose(
      field,
      position === undefined ? rows[index]!.stored![field.name] : asPosition(field, position),
    ),
  );
}

function isSameList(one: readonly Change[], other: readonly Change[]): boolean {
  return one.length === other.length && one.every((row, index) => row === other[index]);
}

/** Whether two lists have the rows that they share in different orders. */
function disagree(one: readonly Change[], other: readonly Change[]): boolean {
  const [inOne, inOther] = [new Set(one), new Set(other)];
  return !isSameList(
    one.filter((row) => inOther.has(row)),
    other.filter((row) => inOne.has(row)),
  );
}

/** The position of each row of a whole list, or undefined where it keeps its own. */
function positionsOf(
  state: WriteState,
  list: RelationInput,
  rows: readonly Change[],
  order: StoredOrder,
): (number | undefined)[] {
  const relation = list.relation as OwnedRelation | ManyToManyRelation;
  const { name } = relation.position!;
  const isListed = new Set(rows);
  const stayed = order.shown.filter((row) => isListed.has(row));
  const keepsOrder = stayed.every((row, index) => row === rows[index]);
  if (isSameList(rows, order.shown)) return rows.map(() => undefined);

  const { field: toParent } = holderOf(relation);
  const staysUnlisted = (row: Change) =>
    !isListed.has(row) && row.fate !== 'deleted' && !row.dirty.includes(toParent);
  const mayRenumber =
    !order.hasHidden && !order.shown.some(staysUnlisted) && mayReorder(state.caller, relation.position!);
  if (mayRenumber) return [...rows.keys()];

  // Other rows hold positions too, so these share out the ones that they had, and then go on after the last.
  const hasUnplaced = stayed.some(({ stored }) => stored![name] === null);
  const held =
    keepsOrder && !(hasUnplaced && rows.length > stayed.length)
      ? stayed.map(() => undefined)
      : [...new Set(stayed.flatMap(({ stored }) => (stored![name] === null ? [] : Number(stored![name]))))];
  return rows.map((_, index) => (index < held.length ? held[index] : order.last + 1 + index - held.length));
}
