// Compares input with rows as the reader gave them to the same caller, so that it confirms nothing they cannot read.
import { Model } from 'sequelize';
import type { Caller } from '../../access/caller.js';
import type { FieldMember, Member } from '../../access/entity-view.js';
import { inputsOf } from '../../access/format-inputs.js';
import { plainPresenter, toJsonValue } from '../../access/wire-format.js';
import type { BelongsToRelation, Entity, Field, Relation, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { PARTIAL } from '../../query/partial.js';
import { rowIdentity, sameJson } from '../../sql/values/compare-values.js';
import { isRecord, Misfit } from '../../sql/values/misfit.js';
import { isSame } from './change.js';
import { mayBeMasked, parseInput } from './parse-input.js';

/** Whether `value` repeats the related rows: all of them, or with `partial` some. */
export function repeatsRelation(
  caller: Caller,
  relation: Relation,
  value: unknown,
  related: unknown,
  partial: boolean,
): boolean {
  const [inputs, rows] = [rowsIn(relation, value), rowsIn(relation, related) as Row[]];
  if (partial ? inputs.length > rows.length : inputs.length !== rows.length) return false;
  if (!partial && relation.kind !== 'custom' && relation.position)
    return inputs.every((input, index) => repeatsRow(caller, relation, input, rows[index]!));

  const candidatesFor = candidateFinder(caller, relation.target, rows);
  const taken = new Set<Row>();
  return inputs.every((input) => {
    const candidates = candidatesFor(input);
    const index = candidates.findLastIndex(
      (row) => !taken.has(row) && repeatsRow(caller, relation, input, row),
    );
    return index >= 0 && taken.add(candidates.splice(index, 1)[0]!);
  });
}

export function rowsIn({ many }: Relation, value: unknown): readonly unknown[] {
  if (value === null || value === undefined) return [];
  return many && Array.isArray(value) ? value : [value];
}

/** What an object, an instance or a bare key gives for the members that the caller knows. */
export function membersOf(caller: Caller, entity: Entity, input: unknown): [Member, unknown][] {
  const view = caller.view(entity);
  if (!isRecord(input)) return entity.key.map((field, index) => [view.of(field), [input].flat()[index]]);
  return Object.entries(input instanceof Model ? (input.get() as Row) : input).flatMap(([name, value]) => {
    const member = caller.member(view, name);
    return member && value !== undefined ? [[member, value] as [Member, unknown]] : [];
  });
}

export function repeatsField(caller: Caller, member: FieldMember, input: unknown, row: Row): boolean {
  const { field, present } = member;
  if (isOnlyOutput(field)) return true;
  const output = row[field.name];
  if (output === undefined) return false;
  if (sameJson(input, present ? present(output, row) : plainOutput(field, output))) return true;
  const parsed = parseInput(caller, member, input);
  return !(parsed instanceof Misfit) && !mayBeMasked(field) && isSame(field.type, parsed, output);
}

function repeatsShown(
  caller: Caller,
  entity: Entity,
  member: FieldMember,
  input: unknown,
  row: Row,
): boolean {
  const masked = maskedOutput(caller, entity, member, () => ({ ...inputsOf(row), ...row }));
  return (masked !== undefined && sameJson(input, masked)) || repeatsField(caller, member, input, row);
}

/** What a schema's function shows in a field's place, if anything. As in a response, it gets nothing that is withheld. */
export function maskedOutput(caller: Caller, entity: Entity, { mask }: FieldMember, row: () => Row): unknown {
  if (!mask) return undefined;
  const { byProperty } = caller.view(entity);
  try {
    const guarded = Object.entries(row()).filter(([name]) => !byProperty.get(name)?.withheld);
    return toJsonValue(mask(Object.fromEntries(guarded), caller.appContext));
  } catch {
    // A read of this row fails too, so it has shown nothing.
    return undefined;
  }
}

/** Its getter may read the clock or the relations that were loaded, so two reads of one row need not agree on it. */
export function isOnlyOutput({ virtual, hasGetter, hasSetter }: Field): boolean {
  return virtual && hasGetter && !hasSetter;
}

function repeatsRow(caller: Caller, via: Relation, input: unknown, row: Row): boolean {
  const members = membersOf(caller, via.target, input);
  // As anywhere in a document, a belongs-to that has its key only names its row.
  const key = members.filter(([{ field }]) => field && via.target.key.includes(field));
  const onlyNames = via.kind === 'belongsTo' && key.length > 0 && key.length === via.target.key.length;
  const partial = isRecord(input) ? [input[PARTIAL]].flat() : [];
  return (
    (onlyNames ? key : members).every(([member, value]) => {
      if (member.field) return repeatsShown(caller, via.target, member, value, row);
      const { relation, name, property } = member;
      if (relation.kind === 'belongsTo' && !(property in row))
        return namesSameTarget(caller, relation, value, row);
      return repeatsRelation(
        caller,
        relation,
        value,
        row[property],
        partial.includes(name) || partial.includes(property),
      );
    }) && repeatsLink(caller, via, input, row)
  );
}

/** A target that was not read can still be compared by the foreign key. */
function namesSameTarget(caller: Caller, relation: BelongsToRelation, value: unknown, row: Row): boolean {
  const { target, sourceField, targetField } = relation;
  const key = row[sourceField.name];
  if (value === null) return key === null;
  const [member, given] = membersOf(caller, target, value).find(([{ field }]) => field === targetField) ?? [];
  return member?.field !== undefined && repeatsField(caller, member, given, { [targetField.name]: key });
}

function repeatsLink(caller: Caller, via: Relation, input: unknown, row: Row): boolean {
  if (via.kind !== 'manyToMany' || !isRecord(input)) return true;
  const { entity } = via.through;
  const [given, link] = [input[entity.name], row[entity.name] as Row | undefined];
  // A link without columns of its own is never shown, and has nothing to edit.
  if (!isRecord(given) || !link) return true;
  return membersOf(caller, entity, given).every(([member, value]) =>
    member.field
      ? repeatsShown(caller, entity, member, value, link)
      : member.relation.kind === 'belongsTo' && namesSameTarget(caller, member.relation, value, link),
  );
}

const INDEXED_KINDS = ['text', 'integer', 'bigint', 'uuid'];

/** Narrows the rows that an input can repeat by its plain values, so that pairing a long list is not quadratic. */
function candidateFinder(caller: Caller, entity: Entity, rows: readonly Row[]): (input: unknown) => Row[] {
  const indexes = new Map<string, Map<string, Row[]>>();
  return (input) => {
    const plain = membersOf(caller, entity, input)
      .flatMap(([member, value]) =>
        member.field &&
        !member.field.hasGetter &&
        !member.present &&
        !member.mask &&
        INDEXED_KINDS.includes(member.field.type.kind)
          ? { field: member.field, value: parseInput(caller, member, value) }
          : [],
      )
      .filter(({ value }) => !(value instanceof Misfit));
    const signature = (row: Row) => JSON.stringify(plain.map(({ field }) => rowIdentity([field], row)));
    const names = plain.map(({ field }) => field.name).join();
    if (!indexes.has(names)) indexes.set(names, groupBy(rows.toReversed(), signature));
    return (
      indexes
        .get(names)!
        .get(signature(Object.fromEntries(plain.map(({ field, value }) => [field.name, value])))) ?? []
    );
  };
}

/** A value as it is sent when the field has no format. A getter may give anything, whatever the column's type. */
export function plainOutput({ type, hasGetter }: Field, value: unknown): unknown {
  return ((!hasGetter && plainPresenter(type)) || toJsonValue)(value);
}
