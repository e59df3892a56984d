import type { BelongsToRelation, Field, ManyToManyRelation, OwnedRelation } from '../../catalog/entity.js';
import { notFound } from '../match/match-named.js';
import type { Draft } from '../state/change-set.js';
import { type Change, isSame } from '../state/change.js';
import type { RelationInput } from '../state/entry.js';
import { assignAll, normalized } from '../state/own-values.js';
import type { WriteState } from '../state/write-state.js';

/** Turns the document's nesting into foreign keys, positions and scope values. */
export function assignRelations(
  state: WriteState,
  draft: Draft<'values'>,
  unseen: ReadonlySet<RelationInput>,
): Draft<'relations'> {
  const { changes, matches } = draft;
  for (const change of changes) {
    if (change.fate === 'deleted') continue;
    for (const { field, target, targetField } of change.owners) change.refer(field, target, targetField);
  }

  for (const list of matches.lists) {
    const { relation, entries } = list;
    if (relation.kind === 'belongsTo') {
      if (!unseen.has(list)) assignBelongsTo(state, relation, list);
      continue;
    }
    if (relation.kind === 'owned' && !relation.scope && !relation.position) continue;
    const rows = entries.map((entry) =>
      relation.kind === 'owned' ? entry.change : matches.links.get(entry),
    );
    if (relation.kind === 'owned') assignChildren(state, relation, rows);
    else assignLinks(state, relation, list, rows);
    if (relation.position) assignPositions(list, relation.position, rows, matches.siblings.get(list) ?? []);
  }
  return { ...draft, done: 'relations' };
}

/** The child or link of each entry of a list, where it has one. */
type ListRows = readonly (Change | undefined)[];

function assignChildren(state: WriteState, relation: OwnedRelation, children: ListRows): void {
  if (!relation.scope) return;
  const { values } = relation.scope;
  const markers = markersOf(relation);
  for (const child of children) {
    if (!child || child.fate === 'deleted') continue;
    assignAll(state, child, values);
    for (const field of markers) child.impose(field, normalized(state, child, field, values[field.name]));
  }
}

/** The scope's fields that say which table a polymorphic key points at. They are as much the parent's as the key is. */
function markersOf({ target, targetField, scope }: OwnedRelation): Field[] {
  const keys = target.foreignKeys.filter(({ field }) => field === targetField);
  return target.columns.filter(({ name }) => name in scope!.values && keys.some(({ when }) => name in when));
}

function assignLinks(
  state: WriteState,
  relation: ManyToManyRelation,
  { entries }: RelationInput,
  links: ListRows,
): void {
  entries.forEach(({ change: target }, index) => {
    const link = links[index];
    if (!target || !link || link.fate === 'deleted') return;
    if (!target.stored) assignAll(state, target, relation.scope?.values);
    if (link.stored) return;
    link.refer(relation.through.toTarget, target, relation.targetField);
    assignAll(state, link, relation.through.scope?.values);
  });
}

function assignBelongsTo(state: WriteState, relation: BelongsToRelation, list: RelationInput): void {
  const { sourceField: field, targetField } = relation;
  const change = list.parent.change!;
  const [entry] = list.entries;
  const target = entry?.change;
  // Inside its parent's list a child belongs to that parent, whichever one it names.
  if (list.unchanged || change.fate === 'deleted' || change.isOwnedBy(field)) return;

  const value = target ? target.row[targetField.name] : entry ? entry.known[targetField.name] : null;
  if (target && !target.stored) return pointAtNew(state, relation, list, target);
  const wasMisread = !entry && list.value !== null && list.value !== '';
  if (value === undefined || wasMisread) return state.refuse(change, field);
  if (isSame(field.type, value, change.current(field))) return;
  if (!mayRepoint(state, list, value)) return;
  if (target) change.refer(field, target, targetField);
  else change.set(field, value);
}

function pointAtNew(
  state: WriteState,
  relation: BelongsToRelation,
  list: RelationInput,
  target: Change,
): void {
  const { sourceField, targetField, scope } = relation;
  assignAll(state, target, scope?.values);
  if (mayRepoint(state, list, target.row[targetField.name]))
    list.parent.change!.refer(sourceField, target, targetField);
}

/** Whether a belongs-to may give its foreign key a new value. Where it may not, this says why. */
function mayRepoint(state: WriteState, list: RelationInput, value: unknown): boolean {
  const {
    parent,
    entries: [entry],
    relation: { sourceField: field },
  } = list;
  if (entry?.expect === 'attached') throw notFound(state, entry);
  if (list.member.input !== 'write')
    throw state.failure('forbidden', list.pointer, 'You may not change this relation.');

  const { stored, dirty, row } = parent.change!;
  const keyWasSet = stored ? dirty.includes(field) : parent.given[field.name] !== undefined;
  const key = row[field.name] ?? null;
  if (!keyWasSet || key === null || isSame(field.type, value, key)) return true;
  // `{ departmentId: 3, department: null }` on a new row is a form with one of the two filled in.
  if (value !== null || stored)
    state.report(list.pointer, 'conflicting_values', 'Its foreign key is given too, and names another row.');
  return false;
}

/** A whole list is numbered from 0. A row added on its own goes to the end, unless it says where. */
function assignPositions(
  { partial }: RelationInput,
  field: Field,
  rows: ListRows,
  siblings: readonly Change[],
): void {
  const asValue = (position: number) => (field.type.kind === 'bigint' ? String(position) : position);
  const later = (last: number, { stored }: Change) => Math.max(last, Number(stored![field.name] ?? -1));
  let next = partial ? siblings.reduce(later, -1) + 1 : 0;
  rows.forEach((row, index) => {
    if (!row || row.fate === 'deleted') return;
    const isAdded =
      (!row.stored || row.fate === 'restored') &&
      row.entries.every(({ given }) => given[field.name] === undefined);
    if (!partial) row.impose(field, asValue(index));
    else if (isAdded) row.set(field, asValue(next++));
  });
}
