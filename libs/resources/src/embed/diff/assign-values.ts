import type { FieldMember } from '../../access/entity-view.js';
import { type Entity, type Field, isTimestamp } from '../../catalog/entity.js';
import { changedNames } from '../../sequelize/instances.js';
import { modelFacts } from '../../sequelize/models.js';
import { rowIdentity, sameJson } from '../../sql/values/compare-values.js';
import { copyValue } from '../../sql/values/copy-value.js';
import { Misfit } from '../../sql/values/misfit.js';
import type { Draft } from '../state/change-set.js';
import { type Change, isSame, type RowSource } from '../state/change.js';
import { normalized, parseOwn, watchInstance } from '../state/own-values.js';
import { mayBeMasked, parseInput } from '../state/parse-input.js';
import type { WriteState } from '../state/write-state.js';
import { isIncrement, resolveIncrement } from './increment.js';
import { reportLostEdit } from './lost-edits.js';
import { repeatsOutput, repeatsStored } from './repeats-output.js';
import { isSecret, viewAt } from './stored-output.js';

/** Gives each row the values of its entries, and a new row its defaults. */
export function assignValues(state: WriteState, draft: Draft<'orphans'>): Draft<'values'> {
  for (const change of draft.changes) {
    const { length } = change.dirty;
    if (!change.stored) assignDefaults(state, change);
    for (const entry of change.entries) assignEntry(state, change, entry);
    if (change.fate === 'deleted' && change.dirty.length > length) reportLostEdit(state, change);
  }
  return { ...draft, done: 'values' };
}

function assignDefaults(state: WriteState, change: Change): void {
  const { entity, row } = change;
  const { defaults } = modelFacts(entity.model);
  for (const name in defaults)
    row[name] = normalized(state, change, entity.fields.get(name)!, copyValue(defaults[name]!()));
  if (entity.createdAt) row[entity.createdAt.name] ??= state.now;
  if (entity.updatedAt) row[entity.updatedAt.name] = state.now;
}

function assignEntry(state: WriteState, change: Change, entry: RowSource): void {
  const { caller } = state;
  const { entity, stored } = change;
  const view = viewAt(state, change, entry);
  const assigned = caller.assigned(entity, stored ? 'update' : 'create');
  for (const name in entry.given) {
    let input = entry.given[name];
    const member = view.byProperty.get(name) as FieldMember;
    const { field } = member;
    if (
      stored &&
      input === stored[name] &&
      !field.hasGetter &&
      !member.present &&
      !isSecret(state, change, member)
    )
      continue;
    if (field === entity.version && stored) {
      checkVersion(state, change, member, input);
      continue;
    }
    if (member.input === 'ignore' || (assigned && name in assigned) || isManaged(state, change, field, input))
      continue;
    if (isIncrement(field, input)) input = resolveIncrement(state, change, entry, member, input.increment);
    const isNew = !stored || isSurelyNew(state, change, member, input);
    if (input instanceof Misfit) state.reportField(change, field, input.code, input.message);
    else if (isNew || entry.instance || !repeatsOutput(state, change, member, input))
      assignField(state, change, entry, member, input, isNew);
  }
}

/** Spares comparing one large value with each of many rows, where a read shows the column as it is. */
function isSurelyNew({ repeated }: WriteState, change: Change, member: FieldMember, input: unknown): boolean {
  if (!repeated) return false;
  const { field, mask, convert } = member;
  const isPlain = !change.shown && !mask && !convert && !field.virtual && !mayBeMasked(field);
  return isPlain && repeated.surelyDiffers(field, input, change.stored![field.name]);
}

/** Keys only identify a stored row. Of the timestamps, server code may give a new row its `createdAt` and `deletedAt`. */
function isManaged({ caller }: WriteState, change: Change, field: Field, input: unknown): boolean {
  const { entity, stored } = change;
  if (change.isOwnedBy(field)) return true;
  if (entity.key.some(({ column }) => column === field.column))
    return stored !== undefined || input === null || (input === '' && field.type.kind !== 'text');
  if (field !== entity.version && !isTimestamp(entity, field)) return false;
  return stored !== undefined || !caller.trusted || field === entity.updatedAt || input === null;
}

function checkVersion(state: WriteState, change: Change, member: FieldMember, input: unknown): void {
  const { field } = member;
  const version = parseInput(state.caller, member, input);
  if (version instanceof Misfit) return state.reportField(change, field, version.code, version.message);
  if (version === null || isSame(field.type, version, change.stored![field.name])) return;
  throw state.failure(
    'version_conflict',
    state.pointerOf(change, field) ?? change.pointer,
    `This ${change.entity.name} has changed since it was read.`,
  );
}

function assignField(
  state: WriteState,
  change: Change,
  entry: RowSource,
  member: FieldMember,
  input: unknown,
  isNew: boolean,
): void {
  const { field } = member;
  const hasSetter = field.hasSetter && !entry.instance;
  const parsed = parseGiven(state, change, entry, member, input);
  const isBlind = change.stored !== undefined && isSecret(state, change, member);
  if (parsed instanceof Misfit && !isBlind && !isNew && repeatsStored(change, member, input)) return;
  if (parsed instanceof Misfit && !hasSetter)
    return state.reportField(change, field, parsed.code, parsed.message);
  if (member.input !== 'write') return requireUnchanged(state, change, entry, member, parsed);

  if (hasSetter) {
    // A setter may take what its column would not, such as an object to encode. From a form it gets typed values.
    const wasConverted =
      !state.caller.trusted &&
      (member.convert !== undefined || (typeof input === 'string' && !takesText(change.entity, field)));
    runSetter(state, change, field, wasConverted && !(parsed instanceof Misfit) ? parsed : input);
  } else if (change.entries.length > 1 && contradicts(change, entry, field, parsed)) {
    const message = `The same ${change.entity.name} has another value for this at ${change.pointer}.`;
    state.reportField(change, field, 'conflicting_values', message);
  } else if (field.twins.length > 0) {
    assignTwin(state, change, entry, field, parsed);
  } else if (isNew) {
    change.force(field, parsed);
  } else {
    change.set(field, parsed);
  }
  if (isBlind && !state.isRefused(change, field)) change.writeBlindly(field);
}

function parseGiven(
  { caller, repeated }: WriteState,
  { entity }: Change,
  entry: RowSource,
  member: FieldMember,
  input: unknown,
): unknown {
  const { field } = member;
  if (entry.instance) return parseOwn(field, input);
  if (field.virtual && field.type.kind === 'other') return input;
  const parsed =
    repeated && !member.convert
      ? repeated.parseOnce(field, input, () => parseInput(caller, member, input))
      : parseInput(caller, member, input);
  if (!(parsed instanceof Misfit)) return parsed;
  // What the caller is shown in place of null means null, unless it could be the column's value too.
  const { empty = {} } = caller.view(entity).schema;
  return sameJson(input, empty[Object.hasOwn(empty, field.type.key) ? field.type.key : 'all'])
    ? null
    : parsed;
}

/** A field that the caller may not write can only be repeated. */
function requireUnchanged(
  state: WriteState,
  change: Change,
  { instance }: RowSource,
  member: FieldMember,
  parsed: unknown,
): void {
  const { field, readable } = member;
  // A new instance holds defaults that nobody set.
  if (instance?.isNewRecord && !changedNames(instance).has(field.name)) return;
  const mayCompare =
    readable && !(change.stored && !instance && (mayBeMasked(field) || isSecret(state, change, member)));
  if (mayCompare && !(parsed instanceof Misfit) && isSame(field.type, parsed, change.current(field))) return;
  throw state.failure(
    'forbidden',
    state.pointerOf(change, field) ?? change.pointer,
    'You may not change this field.',
  );
}

/** Whether an earlier entry for the same row already gave the field another new value. */
function contradicts(
  { stored, row, dirty, entries }: Change,
  entry: RowSource,
  field: Field,
  value: unknown,
): boolean {
  if (isSame(field.type, value, row[field.name]) || isIncrement(field, entry.given[field.name])) return false;
  if (stored) return dirty.includes(field) && !isSame(field.type, value, stored[field.name]);
  const first = entries.find(({ given }) => given[field.name] !== undefined)!;
  // Under a caseless key, two spellings name one row.
  return (
    first !== entry &&
    (entry.known[field.name] === undefined ||
      rowIdentity([field], entry.known) !== rowIdentity([field], first.known))
  );
}

function runSetter(state: WriteState, change: Change, field: Field, input: unknown): void {
  const watched = watchInstance(state, change);
  try {
    change.instance.set(field.name, copyValue(input));
  } catch (error) {
    state.reportField(change, field, 'invalid_value', error instanceof Error ? error.message : String(error));
  }
  watched.absorb();
}

/** A setter over a binary column usually encodes text, unless its property says that it takes bytes. */
function takesText({ model }: Entity, { name, type }: Field): boolean {
  const declared: unknown = Reflect.getMetadata('design:type', model.prototype, name);
  return type.kind === 'binary' && declared !== Buffer && declared !== Uint8Array;
}

/** A document can give one column under both of its names. A value wins over a null or over the stored one. */
function assignTwin(
  state: WriteState,
  change: Change,
  { given }: RowSource,
  field: Field,
  value: unknown,
): void {
  const held = change.row[field.name] ?? null;
  const names = Object.keys(given);
  const wasGiven = change.stored
    ? change.dirty.includes(field)
    : held !== null &&
      field.twins.some(({ name }) => names.slice(0, names.indexOf(field.name)).includes(name));
  if (!wasGiven) return change.set(field, value);
  if (!isSame(field.type, value, held) && !isSame(field.type, value, change.stored?.[field.name] ?? null))
    state.reportField(
      change,
      field,
      'conflicting_values',
      'Another attribute gives its column a different value.',
    );
}
