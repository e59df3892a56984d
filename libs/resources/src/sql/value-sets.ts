import type { Entity, Field, Row } from '../catalog/entity.js';
import { column, columns, join, quoteName, raw, type Sql, sql, tableName } from './sql.js';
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
  // A plan that is kept takes any list for ten values.
  if (values.length === 1 && !type.custom && ['integer', 'bigint', 'uuid'].includes(type.kind))
    return sql`${column(alias, field)} = ${valueText(type, values[0] ?? null)}`;
  return sql`${column(alias, field)} = ANY (${listText(type, values)})`;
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
  const arrays = fields.map((field) => columnArray(entity, field, valuesOf(field)));
  return sql`(${columns(alias, fields)}) IN (SELECT * FROM unnest(${join(arrays)}))`;
}
