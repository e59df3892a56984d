import type { BelongsToRelation, Row } from '../../catalog/entity.js';
import { typeMarkers } from '../../catalog/polymorphism.js';
import { notFound } from '../match/match-named.js';
import { isSameKey } from '../state/change.js';
import type { RelationInput } from '../state/entry.js';
import { hasValues } from '../state/holder.js';
import { assignAll } from '../state/own-values.js';
import type { WriteState } from '../state/write-state.js';
import { assignScope } from './assign-scope.js';
import { referTo } from './refer-to.js';

/** Sets the foreign key behind a belongs-to, and with a polymorphic key its type. */
export function assignBelongsTo(state: WriteState, relation: BelongsToRelation, list: RelationInput): void {
  const { sourceField: field, targetField } = relation;
  const change = list.parent.change!;
  const [entry] = list.entries;
  const target = entry?.change;
  if (entry && list.tree) assignScope(state, relation, entry);
  // Inside its parent's list a child belongs to that parent, whichever one it names.
  if (list.unchanged || change.fate === 'deleted' || change.isOwnedBy(field)) return;

  const value = target ? target.row[targetField.name] : entry ? entry.known[targetField.name] : null;
  const isNew = target !== undefined && !target.stored;
  const wasMisread = !entry && list.value !== null && list.value !== '';
  if (!isNew && (value === undefined || wasMisread)) return state.refuse(change, field);

  const markers = typeMarkers(relation);
  const isMarked = (row: Row) =>
    markers.length === 0 || markers.some((marker) => hasValues(change.entity, row, marker));
  const pointedHere = isMarked(change.stored ?? change.row);
  // A polymorphic key has a belongs-to for each type, and all but one of them read as null.
  if (!entry && markers.length > 0 && (!pointedHere || namesAnotherTarget(list))) return;
  const keptTarget =
    target?.stored && isSameKey(field.type, target.stored[targetField.name], change.current(field));
  if (
    !isNew &&
    pointedHere &&
    isSameKey(field.type, value, change.current(field)) &&
    (value !== null || !target)
  )
    return;
  if (!(keptTarget && pointedHere) && !mayRepoint(state, list, value)) return;

  if (target) referTo(state, change, { field, target, targetField });
  else change.set(field, value);
  if (entry && !isMarked(change.row)) assignType(state, list, markers[0]!);
}

function namesAnotherTarget({ parent, relation }: RelationInput): boolean {
  return parent.relations.some(
    (other) =>
      other.relation.kind === 'belongsTo' &&
      other.relation.sourceField === relation.sourceField &&
      other.entries.length > 0,
  );
}

function assignType(state: WriteState, { parent, pointer }: RelationInput, marker: Row): void {
  const change = parent.change!;
  const wasChosen = (name: string) =>
    change.stored
      ? change.dirty.some((field) => field.name === name)
      : (parent.given[name] ?? null) !== null ||
        parent.relations.some((other) => other.pointer !== pointer && isTyped(other, name));
  if (Object.keys(marker).some(wasChosen))
    state.report(pointer, 'conflicting_values', 'The document also gives this row another type of target.');
  else assignAll(state, change, marker);
}

/** Whether a list names a target whose type is stored in the attribute `name`. */
function isTyped({ relation, entries }: RelationInput, name: string): boolean {
  return (
    relation.kind === 'belongsTo' &&
    entries.length > 0 &&
    typeMarkers(relation).some((marker) => name in marker)
  );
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
  if (!keyWasSet || key === null || isSameKey(field.type, value, key)) return true;
  // `{ departmentId: 3, department: null }` on a new row is a form with one of the two filled in.
  if (value !== null || stored)
    state.report(list.pointer, 'conflicting_values', 'Its foreign key is given too, and names another row.');
  return false;
}
