import type { BelongsToRelation, Field } from '../catalog/entity.js';
import { assignAll } from './assign-values.js';
import { type Change, isSame } from './change.js';
import type { Carried } from './entry.js';
import { notFound } from './match-named.js';
import type { Matches } from './matches.js';
import type { WriteState } from './write-state.js';

/** Turns the document's nesting into foreign keys, positions and scope values. */
export function assignRelations(state: WriteState, matches: Matches): void {
  for (const change of state.changes) {
    if (change.fate === 'deleted') continue;
    for (const { field, target, targetField } of change.owners) change.link(field, target, targetField);
  }

  for (const list of matches.lists) {
    const { relation, entries } = list;
    if (relation.kind === 'belongsTo') {
      assignPointer(state, relation, list);
      continue;
    }
    const rows = entries.map((entry) =>
      relation.kind === 'owned' ? entry.change : matches.links.get(entry),
    );
    entries.forEach(({ change }, index) => {
      const row = rows[index];
      if (!change || !row || row.fate === 'deleted') return;
      if (relation.kind === 'owned' || !change.stored) assignAll(state, change, relation.scope?.values);
      if (relation.kind === 'owned' || row.stored) return;
      row.link(relation.through.toTarget, change, relation.targetField);
      assignAll(state, row, relation.through.scope?.values);
    });
    if (relation.position) assignPositions(list, relation.position, rows, matches.siblings.get(list) ?? []);
  }
}

function assignPointer(state: WriteState, relation: BelongsToRelation, list: Carried): void {
  const { sourceField: field, targetField } = relation;
  const change = list.parent.change!;
  const [entry] = list.entries;
  const target = entry?.change;
  // Inside its parent's list a child belongs to that parent, whichever one it names.
  if (list.unchanged || change.fate === 'deleted' || change.owners.some((owner) => owner.field === field))
    return;
  if (target && !target.stored) assignAll(state, target, relation.scope?.values);

  const value = target ? target.row[targetField.name] : entry ? entry.known[targetField.name] : null;
  const isNew = target !== undefined && !target.stored;
  const isUnresolved =
    !isNew && (value === undefined || (!entry && list.value !== null && list.value !== ''));
  const current = change.stored ? change.stored[field.name] : (change.row[field.name] ?? null);
  if (isUnresolved) return void (change.refused ??= []).push(field);
  if (!isNew && isSame(field.type, value, current)) return;
  if (entry?.expect === 'attached') throw notFound(state, entry);

  if (list.member.input !== 'write')
    throw state.failure('forbidden', list.pointer, 'You may not change this relation.');
  const keyWasSet = change.stored
    ? change.dirty.includes(field)
    : list.parent.given[field.name] !== undefined;
  const key = change.row[field.name] ?? null;
  if (keyWasSet && key !== null && !isSame(field.type, value, key)) {
    // `{ departmentId: 3, department: null }` on a new row is a form with one of the two filled in.
    if (value === null && !change.stored) return;
    return state.report(
      list.pointer,
      'conflicting_values',
      'Its foreign key is given too, and names another row.',
    );
  }
  if (target) change.link(field, target, targetField);
  else change.set(field, value);
}

/** A whole list is numbered from 0. A row added on its own goes to the end, unless it says where. */
function assignPositions(
  { partial }: Carried,
  field: Field,
  rows: readonly (Change | undefined)[],
  siblings: readonly Change[],
): void {
  const asValue = (position: number) => (field.type.kind === 'bigint' ? String(position) : position);
  let next = siblings.reduce((last, { stored }) => Math.max(last, Number(stored![field.name] ?? -1)), -1) + 1;
  rows.forEach((row, index) => {
    if (!row || row.fate === 'deleted') return;
    const isAdded =
      (!row.stored || row.fate === 'restored') &&
      row.entries.every(({ given }) => given[field.name] === undefined);
    if (!partial) row.set(field, asValue(index));
    else if (isAdded) row.set(field, asValue(next++));
  });
}
