import type { Field } from '../catalog/entity.js';
import { describeSql, type FieldType } from '../catalog/field-type.js';
import { citextFold, collationFold } from './collation-fold.js';
import { dropsDigits, roundingOf } from './column-rounding.js';
import type { RealColumn, RealType } from './real-table.js';

/** The type of a field's values. The entity says what fits where it names a type, and the column how they compare. */
export function realFieldType(
  { declaredType: declared, typeIsInferred }: Field,
  column: RealColumn,
): FieldType {
  if (declared.custom) return declared;
  const real = fieldTypeOf(column.type, declared.key);
  // JSON and JSONB take the same values, but not the same operators.
  if (declared.kind === 'json' && real.kind === 'json') return { ...declared, sql: real.sql };
  const isStructure = ['json', 'array', 'range', 'hstore', 'geometry', 'binary'].includes(real.kind);
  // Text is PostgreSQL's own form of a structure, so a `string` can have been meant for one.
  if (declared.kind === 'text' && isStructure && real.kind !== 'binary')
    return { kind: 'other', key: declared.key, sql: declared.sql, lacks: lacking(column.type) };
  const isOpen = !isStructure && (typeIsInferred || standsIn(declared, real));
  const type: FieldType =
    isOpen || isUnknown(declared)
      ? {
          ...real,
          sql: declared.sql,
          prefersNumbers: declared.kind === 'integer' && ['bigint', 'decimal'].includes(real.kind),
        }
      : declared;
  return comparedAs(type, column.type, column);
}

/** Whatever the entity declares, its values are equal when the column holds them equal. */
function comparedAs(type: FieldType, real: RealType, column: RealColumn): FieldType {
  if (type.custom) return type;
  if (type.kind === 'array')
    return real.form === 'array'
      ? { ...type, element: comparedAs(type.element, real.element!, column) }
      : type;
  const rounding = roundingOf(real);
  if (type.kind !== 'text') return { ...type, rounding };
  const caseless = real.name === 'citext';
  const { looseCollation, lowering } = column;
  return {
    ...type,
    rounding: rounding?.of === 'spaces' ? rounding : undefined,
    padded: real.name === 'bpchar',
    caseless,
    collation: caseless ? lowering : looseCollation,
    fold: caseless
      ? citextFold(lowering)
      : looseCollation === undefined
        ? undefined
        : collationFold(looseCollation),
  };
}

/** Sequelize has no name for many types, so models say `TEXT` for any of them, and `TIME` for a time with a zone. */
function standsIn(declared: FieldType, real: FieldType): boolean {
  return declared.kind === 'text' ? real.kind !== 'text' : declared.kind === 'time' && real.kind === 'other';
}

/** Whether values are rounded or read as another kind than the entity's, which would be wrong were the column migrated. */
export function isReinterpreted({ type, declaredType }: Pick<Field, 'type' | 'declaredType'>): boolean {
  if (type.namesRows && dropsDigits(type)) return true;
  if (type.kind === 'text') return type.padded && !(declaredType.kind === 'text' && declaredType.padded);
  return type.kind !== declaredType.kind && type.kind !== 'other' && !type.prefersNumbers;
}

/** A structure is compared through the order of its parts, and without one has no equality either. */
function lacking({ ordered }: RealType): 'equality' | undefined {
  return ordered ? undefined : 'equality';
}

/** A name that says nothing of the values, such as a domain's. */
function isUnknown(type: FieldType): boolean {
  return type.kind === 'array' ? isUnknown(type.element) : type.kind === 'other' && !type.custom;
}

function fieldTypeOf(type: RealType, key: string): FieldType {
  // Without its schema, so that tenants whose tables are alike have the same types.
  const { form, element, name: sql } = type;
  if (form === 'array') return { kind: 'array', key, sql, element: fieldTypeOf(element!, key) };
  // A migration can add a label at any time, so the database is left to judge them.
  if (form === 'enum') return { kind: 'other', key, sql };
  if (form === 'composite') return { kind: 'other', key, sql, lacks: lacking(type), isComposite: true };
  const described = describeSql(key, type.name + sizeOf(type));
  if (described.kind === 'other')
    return { ...described, lacks: described.lacks ?? (type.ordered ? undefined : 'order') };
  // The column may have been widened since, so the database is left to refuse what is too large.
  return described.kind === 'float' ? { ...described, single: false } : described;
}

const HEADER = 4;
const LARGEST_SCALE = 1000;

/** A domain's size is left to the database, like the rest of its rules. */
function sizeOf({ name, modifier, isDomain }: RealType): string {
  const size = modifier - HEADER;
  if (size < 0 || isDomain) return '';
  if (name === 'varchar' || name === 'bpchar') return `(${size})`;
  // A negative scale reads as a larger one than there is.
  return name === 'numeric' && (size & 0xffff) <= LARGEST_SCALE ? `(${size >> 16},${size & 0xffff})` : '';
}
