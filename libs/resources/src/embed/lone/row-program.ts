import { Model } from 'sequelize';
import type { Entity, Field } from '../../catalog/entity.js';
import { sharesTable } from '../../catalog/same-table.js';
import type { FieldType } from '../../catalog/field-type.js';
import { byIdentity } from '../../collections/by-identity.js';
import { realColumn, type RealTable, type RealType, storedName } from '../../database/real-table.js';
import { beforeFindHooks } from '../../query/rules/find-hooks.js';
import { hasHook } from '../../sequelize/hooks.js';
import { modelFacts } from '../../sequelize/models.js';
import { builtInValidation } from '../../sequelize/validators.js';
import { constraintsOf } from '../check/class-validation.js';
import { affectedByDelete, hasOwnDestroy } from '../diff/dependants.js';
import { readsWholeRow } from '../execute/model-validation.js';
import { NO_RELATIONS } from '../state/entry.js';
import { holderOf } from '../state/holder.js';
import { identifyingFields } from '../state/identifying-fields.js';
import { isEmbedded, type OwningRelation, owningRelations } from '../state/owners.js';

export type LoneMode = 'insert' | 'update' | 'remove';

/** What a lone write needs to know of one column. */
export interface ColumnProgram {
  readonly field: Field;
  readonly index: number;
  /** Its validators, as a test of a value's text. */
  readonly isValid: ((text: string) => boolean) | undefined;
  /** It decides where the row stands in a parent's document. */
  readonly placesRow: boolean;
  /** The database can tell, as the writer would, whether a value changes it. Nothing else depends on it. */
  readonly isEditable: boolean;
}

/** What the writer needs of one entity to write a row by itself, worked out once for its table. */
export interface RowProgram {
  readonly entity: Entity;
  readonly table: RealTable;
  readonly columns: ReadonlyMap<string, ColumnProgram>;
  /** The writes for which no code of the application's would run, and no other row would be concerned. */
  readonly modes: Readonly<Record<LoneMode, boolean>>;
}

const programs = byIdentity((entity: Entity) => byIdentity((table: RealTable) => compile(entity, table)));

const FIND_HOOKS = [...beforeFindHooks, 'afterFind'];
const VALIDATION_HOOKS = ['beforeValidate', 'afterValidate'];
const HOOKS: Record<LoneMode, readonly string[]> = {
  insert: [...FIND_HOOKS, ...VALIDATION_HOOKS, 'beforeCreate', 'afterCreate'],
  update: [...FIND_HOOKS, ...VALIDATION_HOOKS, 'beforeUpdate', 'afterUpdate'],
  remove: [...FIND_HOOKS, 'beforeDestroy', 'afterDestroy'],
};

/** Undefined if such a write of this entity needs a transaction, whatever its values are. */
export function programFor(
  entity: Entity,
  table: RealTable | undefined,
  mode: LoneMode,
): RowProgram | undefined {
  const program = table && programs(entity)(table);
  // A hook can be added at any time.
  return program?.modes[mode] && !HOOKS[mode].some((name) => hasHook(entity.model, name))
    ? program
    : undefined;
}

export function hasFindHooks({ model }: Entity): boolean {
  return FIND_HOOKS.some((name) => hasHook(model, name));
}

function compile(entity: Entity, table: RealTable): RowProgram | undefined {
  const { model, key, peers } = entity;
  const isOrdinary = (field: Field) =>
    field.twins.length === 0 && !field.type.custom && realColumn(table, field)?.readable;
  if (entity.readOnly || key.length === 0 || !table.isPlain || !entity.columns.every(isOrdinary))
    return undefined;
  if (peers.some((other) => other !== entity && sharesTable(entity, other))) return undefined;

  const lists = owningRelations(entity).filter(
    (list) => isEmbedded(list) || list.position || list.rules.writeTags,
  );
  const placing = new Set([
    ...lists.flatMap(placingNames),
    ...entity.foreignKeys.flatMap(({ when }) => Object.keys(when)),
  ]);
  const referenced = table.referencedBy.flatMap(({ targetColumns }) => targetColumns);
  const { validators } = modelFacts(model);
  const columns = entity.columns.map((field, index): ColumnProgram => {
    const placesRow = placing.has(field.name);
    const isPointedAt = identifyingFields(entity).includes(field) || referenced.includes(storedName(field));
    const isEditable = !placesRow && !isPointedAt && isComparable(field, realColumn(table, field)!.type);
    const isValid = field.name in validators ? builtInValidation(model, field.name) : undefined;
    return { field, index, isValid, placesRow, isEditable };
  });

  const validatesHere =
    !readsWholeRow(entity) &&
    model.prototype.set === Model.prototype.set &&
    constraintsOf(entity).size === 0 &&
    Object.keys(validators).every((name) =>
      columns.some(({ field, isValid }) => field.name === name && isValid),
    ) &&
    [...entity.fields.values()].every(({ virtual, nullable }) => !virtual || nullable);
  const isSoft = entity.deletedAt !== undefined;
  const goesAlone =
    !hasOwnDestroy(entity) &&
    lists.length === 0 &&
    affectedByDelete(entity, NO_RELATIONS, isSoft).length === 0 &&
    (entity.deletedAt
      ? entity.deletedAt.type.kind === 'timestamp' && !entity.deletedAt.type.rounding
      : table.referencedBy.every(({ onDelete }) => onDelete === 'NO ACTION' || onDelete === 'RESTRICT'));
  return {
    entity,
    table,
    columns: new Map(columns.map((column) => [column.field.name, column])),
    modes: { insert: validatesHere, update: validatesHere && table.mayUpdate, remove: goesAlone },
  };
}

function placingNames(list: OwningRelation): string[] {
  const { field, scope } = holderOf(list);
  const fields = [field, list.position, list.kind === 'manyToMany' ? list.through.toTarget : undefined];
  return [...fields.flatMap((one) => one?.name ?? []), ...Object.keys(scope?.values ?? {})];
}

/** Over any other column, a value that was read and comes back may be another than the stored one. */
const OWN_COLUMNS: Partial<Record<FieldType['kind'], RegExp>> = {
  text: /^(text|varchar)$/,
  enum: /^(text|varchar)$/,
  integer: /^int[248]$/,
  bigint: /^int[248]$/,
  float: /^float[48]$/,
  decimal: /^numeric$/,
  boolean: /^bool$/,
  uuid: /^uuid$/,
  date: /^date$/,
  timestamp: /^timestamp(tz)?$/,
};

/** Two values of these types are equal in SQL just when they are stored alike. */
function isComparable({ type }: Field, real: RealType): boolean {
  if (real.form === 'enum') return type.kind === 'enum';
  if (!OWN_COLUMNS[type.kind]?.test(real.name)) return false;
  return type.kind === 'text' ? !type.fold : type.kind !== 'decimal' || type.rounding !== undefined;
}
