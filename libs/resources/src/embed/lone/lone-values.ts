// Reads a document for a lone row. Whatever is unusual or wrong gives undefined, and is left to the stages of the writer.
import type { Caller } from '../../access/caller.js';
import type { FieldMember } from '../../access/entity-view.js';
import { type Field, isTimestamp, type Row } from '../../catalog/entity.js';
import type { RealTables } from '../../database/real-table.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { modelFacts } from '../../sequelize/models.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { TRUE } from '../../sql/sql.js';
import { asStored } from '../../sql/values/as-stored.js';
import { isPlain } from '../../sql/values/copy-value.js';
import { Misfit } from '../../sql/values/misfit.js';
import { isSameKey } from '../state/change.js';
import { referable } from '../state/named-targets.js';
import { parseOwn } from '../state/own-values.js';
import { parseInput } from '../state/parse-input.js';
import { type ColumnProgram, hasFindHooks, type RowProgram } from './row-program.js';

/** What fills the statement of a lone write. */
export interface LoneValues {
  readonly rules: RowRules;
  /** The columns that are written, and their values by attribute. */
  readonly written: readonly ColumnProgram[];
  readonly row: Row;
  readonly key?: Row;
  /** An update writes only if one of these changes. Undefined if it writes in any case. */
  readonly compared?: readonly ColumnProgram[] | undefined;
  /** The version that the document names, and those that the call allows. */
  readonly version?: unknown;
  readonly expectVersions?: readonly string[] | undefined;
}

interface Reading {
  readonly program: RowProgram;
  readonly rules: RowRules;
  readonly tables: RealTables;
}

export function insertValues(reading: Reading, document: unknown): LoneValues | undefined {
  const { program, rules } = reading;
  const { entity, columns } = program;
  const { caller } = rules;
  if (!isPlain(document)) return undefined;
  const assigned = caller.assigned(entity, 'create');
  const { defaults } = modelFacts(entity.model);
  const row: Row = {};
  for (const name in defaults) {
    const field = entity.fields.get(name)!;
    const value = defaults[name]!();
    row[name] = value !== null && mayHideTarget(reading, field) ? UNUSUAL : parseOwn(field, value);
  }
  const now = new Date();
  if (entity.createdAt) row[entity.createdAt.name] ??= now;
  if (entity.updatedAt) row[entity.updatedAt.name] = now;

  for (const name of Object.keys(document)) {
    const input = document[name];
    if (input === undefined) continue;
    const member = fieldNamed(caller, program, name);
    if (!member) return undefined;
    const { field } = member;
    const mayGiveKey = member.input === 'write' && (caller.trusted || !field.generated);
    if (entity.key.includes(field) && (input === null || input === '' || !mayGiveKey)) return undefined;
    if (member.input === 'ignore' || (assigned && field.name in assigned)) continue;
    if (field === entity.version || isTimestamp(entity, field)) return undefined;
    row[field.name] = givenValue(reading, member, input);
  }
  for (const name in assigned) row[name] = parseOwn(entity.fields.get(name)!, assigned[name]);

  const written: ColumnProgram[] = [];
  for (const column of columns.values()) {
    const { name, autoIncrement, filledByDatabase } = column.field;
    const value = row[name];
    const isAbsent = value === undefined || (value === null && autoIncrement);
    if (!isAbsent) written.push(column);
    // The statement checks that the database has filled it.
    if (isAbsent && (autoIncrement || filledByDatabase) && !column.isValid) continue;
    if (!passes(column, value) || (column.placesRow && (value ?? null) !== null)) return undefined;
  }
  return { rules, written, row };
}

export function updateValues(
  reading: Reading,
  document: unknown,
  addressed: Row | undefined,
  expectVersions: readonly string[] | undefined,
): LoneValues | undefined {
  const { program, rules } = reading;
  const { entity, columns } = program;
  const { caller } = rules;
  if (!isPlain(document)) return undefined;
  const [assigned, created] = [caller.assigned(entity, 'update'), caller.assigned(entity, 'create')];
  const row: Row = {};
  const key: Row = Object.assign({}, addressed);
  const written: ColumnProgram[] = [];
  let version: unknown;
  let isBlind = false;

  for (const name of Object.keys(document)) {
    const input = document[name];
    if (input === undefined) continue;
    const member = fieldNamed(caller, program, name);
    if (!member || member.mask || isExpression(input)) return undefined;
    const { field } = member;
    if (field === entity.version || entity.key.includes(field)) {
      const value = asStored(field.type, parseInput(caller, member, input));
      if (value instanceof Misfit) return undefined;
      if (field === entity.version) version = value ?? undefined;
      else if (!addressed) key[field.name] = value;
      else if (!isSameKey(field.type, value, addressed[field.name])) return undefined;
    } else if (
      member.input !== 'ignore' &&
      !isTimestamp(entity, field) &&
      !(assigned && field.name in assigned)
    ) {
      // What a getter or a format shows may come back, and mean "as it is".
      if (field.hasGetter || member.present || field.name in row) return undefined;
      row[field.name] = givenValue(reading, member, input);
      written.push(columns.get(field.name)!);
      isBlind ||= !member.readable;
    }
  }
  const compared = written.slice();
  for (const name in assigned) {
    row[name] = parseOwn(entity.fields.get(name)!, assigned[name]);
    written.push(columns.get(name)!);
  }

  const isKnown = ({ name }: Field) => (key[name] ?? null) !== null && created?.[name] === undefined;
  const fits = (column: ColumnProgram) => column.isEditable && passes(column, row[column.field.name]);
  if (compared.length === 0 || !entity.key.every(isKnown) || !written.every(fits)) return undefined;
  for (const { field } of written) row[field.name] = asStored(field.type, row[field.name]);
  stamp(program, written, row, entity.updatedAt);
  return { rules, written, row, key, compared: isBlind ? undefined : compared, version, expectVersions };
}

export function removeValues(
  { program, rules }: Reading,
  key: Row,
  expectVersions: readonly string[] | undefined,
): LoneValues {
  const { deletedAt, updatedAt } = program.entity;
  const [written, row] = [[] as ColumnProgram[], {} as Row];
  if (deletedAt) stamp(program, written, row, deletedAt, updatedAt);
  return { rules, written, row, key, expectVersions };
}

function stamp(
  { columns }: RowProgram,
  written: ColumnProgram[],
  row: Row,
  ...fields: (Field | undefined)[]
): void {
  const now = new Date();
  for (const field of fields) {
    if (!field) continue;
    if (!(field.name in row)) written.push(columns.get(field.name)!);
    row[field.name] = now;
  }
}

function fieldNamed(caller: Caller, { entity }: RowProgram, name: string): FieldMember | undefined {
  const member = caller.member(caller.view(entity), name);
  return member?.field && !member.field.virtual && !member.field.hasSetter ? member : undefined;
}

const UNUSUAL = new Misfit('The stages of the writer must judge this value.');

function givenValue(reading: Reading, member: FieldMember, input: unknown): unknown {
  if (member.input !== 'write' || (input !== null && mayHideTarget(reading, member.field))) return UNUSUAL;
  return parseInput(reading.rules.caller, member, input);
}

/** Otherwise the constraint alone decides whether a foreign key names a row. */
function mayHideTarget({ program, rules, tables }: Reading, field: Field): boolean {
  return program.entity.foreignKeys.some(
    ({ field: holder, target }) =>
      holder === field &&
      (hasFindHooks(target) ||
        tables.get(target)?.rowSecurity.applies ||
        referable(target)(rules, 'target') !== TRUE),
  );
}

/** As `modelValidationFilter` and `checkRequired` judge it. */
function passes({ field, isValid }: ColumnProgram, value: unknown): boolean {
  if (value === null || value === undefined) return field.nullable;
  if (typeof value !== 'object') return isValid?.(`${value as string}`) ?? true;
  return !isValid && !(value instanceof Misfit) && !isExpression(value);
}
