import { mayReorder } from '../../access/implied-writes.js';
import type { Field, ManyToManyRelation, OwnedRelation } from '../../catalog/entity.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

export function asPosition({ type }: Field, position: number): string | number {
  return type.kind === 'bigint' ? String(position) : position;
}

/** Puts rows at the end of a list. Its `unplaced` rows have no position and are read last, so they get theirs first. */
export function appendRows(
  { caller }: WriteState,
  relation: OwnedRelation | ManyToManyRelation,
  added: readonly Change[],
  { last, unplaced }: { readonly last: number; readonly unplaced: readonly Change[] },
): void {
  if (added.length === 0) return;
  const field = relation.position!;
  const mayPlace = mayReorder(caller, field) && unplaced.every(({ rights }) => rights.update);
  const rows = mayPlace ? [...inReadOrder(relation, unplaced), ...added] : added;
  rows.forEach((row, index) => row.set(field, asPosition(field, last + 1 + index)));
}

/** Rows are loaded in the order of their keys, and links are read in that of their targets. */
function inReadOrder(
  relation: OwnedRelation | ManyToManyRelation,
  rows: readonly Change[],
): readonly Change[] {
  if (relation.kind === 'owned') return rows;
  const { name, type } = relation.through.toTarget;
  const targetOf = ({ row }: Change) =>
    type.kind === 'bigint' ? BigInt(row[name] as string) : (row[name] as string);
  return rows.toSorted(
    (one, other) => Number(targetOf(one) > targetOf(other)) - Number(targetOf(one) < targetOf(other)),
  );
}
