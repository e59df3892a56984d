import type { Entity, Field, Row } from '../catalog/entity.js';
import { and, column, columns, join, or, quoteName, raw, type Sql, sql, tableName } from './sql.js';
import { listText, valueText } from './values/value-text.js';

/**
 * One bound array of values for a column. The subquery never runs: it only lends the parameter the column's real
 * type, which in a migrated database can differ from the declared one (another enum name, a domain, citext).
 */
export function columnArray(entity: Entity, field: Field, values: readonly unknown[]): Sql {
  const typed = raw(`ARRAY(SELECT ${quoteName(field.column)} FROM ${tableName(entity)} WHERE false)`);
  return sql`coalesce(${listText(field.type, values)}, ${typed})`;
}

export function isAnyOf(alias: string, field: Field, values: readonly unknown[]): Sql {
  const { type } = field;
  // There are no arrays of arrays.
  if (type.kind === 'array') return or(values.map((value) => equals(alias, field, value)));
  // A plan that is kept takes any list for ten values.
  if (values.length === 1 && !type.custom && ['integer', 'bigint', 'uuid'].includes(type.kind))
    return equals(alias, field, values[0]);
  return sql`${column(alias, field)} = ANY (${listText(type, values)})`;
}

function equals(alias: string, field: Field, value: unknown): Sql {
  return sql`${column(alias, field)} = ${valueText(field.type, value)}`;
}

/** True for the rows of `alias` that equal one of `rows` in all of `fields`. */
export function matchesAny(
  entity: Entity,
  alias: string,
  fields: readonly Field[],
  rows: readonly Row[],
): Sql {
  const valuesOf = (field: Field) => rows.map((row) => row[field.name]);
  if (fields.length === 1) return isAnyOf(alias, fields[0]!, valuesOf(fields[0]!));
  if (fields.some(({ type }) => type.kind === 'array'))
    return or(rows.map((row) => and(fields.map((field) => equals(alias, field, row[field.name])))));
  const arrays = fields.map((field) => columnArray(entity, field, valuesOf(field)));
  return sql`(${columns(alias, fields)}) IN (SELECT * FROM unnest(${join(arrays)}))`;
}
