import type { Field } from '../catalog/entity.js';
import { describeSql, type FieldType } from '../catalog/field-type.js';
import { collationFold } from './collation-fold.js';
import type { RealColumn, RealType } from './real-table.js';

/** The type of a field's values. The entity says what fits where it names a type, and the column how they compare. */
export function realFieldType(
  { declaredType: declared, typeIsInferred }: Field,
  column: RealColumn,
): FieldType {
  if (declared.custom) return declared;
  const real = fieldTypeOf(column.type, declared.key);
  // Text is PostgreSQL's own form of a structure, so a `string` can have been meant for one.
  const isStructure = ['json', 'array', 'range', 'hstore', 'geometry', 'binary'].includes(real.kind);
  const isOpen = typeIsInferred ? !isStructure : isUnknown(declared);
  const type: FieldType = isOpen
    ? {
        ...real,
        sql: declared.sql,
        prefersNumbers: declared.kind === 'integer' && ['bigint', 'decimal'].includes(real.kind),
      }
    : declared;
  if (type.kind !== 'text' || real.kind !== 'text') return type;
  const fold = column.looseCollation === undefined ? undefined : collationFold(column.looseCollation);
  return { ...type, padded: real.padded, caseless: real.caseless, fold };
}

/** A name that says nothing of the values, such as a domain's. */
function isUnknown(type: FieldType): boolean {
  return type.kind === 'array' ? isUnknown(type.element) : type.kind === 'other' && !type.custom;
}

function fieldTypeOf(type: RealType, key: string): FieldType {
  const { form, element, cast: sql } = type;
  if (form === 'array') return { kind: 'array', key, sql, element: fieldTypeOf(element!, key) };
  // A migration can add a label at any time, so the database is left to judge them.
  if (form === 'enum') return { kind: 'other', key, sql };
  const described =
    form === 'composite' ? describeSql(key, 'RECORD') : describeSql(key, type.name + sizeOf(type));
  if (described.kind === 'other')
    return { ...described, lacks: described.lacks ?? (type.ordered ? undefined : 'order') };
  // Were the column widened since, comparing at single precision would drop an edit.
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
