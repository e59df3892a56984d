import type { Entity, Field, Row } from '../../catalog/entity.js';
import { expressionSql, isExpression } from '../../sequelize/query-generator.js';
import {
  and,
  column,
  columns,
  join,
  NOTHING,
  quoteName,
  raw,
  type Sql,
  sql,
  tableAs,
  tableName,
} from '../../sql/sql.js';
import { columnArray, matchesAny } from '../../sql/value-sets.js';
import { listText, valueText } from '../../sql/values/value-text.js';
import { isSame } from '../state/change.js';

/** The values of one column for each row of a batch. `undefined` stands for the column's `fallback`. */
export interface ColumnValues {
  readonly field: Field;
  readonly values: readonly unknown[];
}

/** Rows come back in the order they were given: an INSERT handles its input one row at a time. */
export function insertSql(
  entity: Entity,
  count: number,
  written: readonly ColumnValues[],
  defaults: ReadonlyMap<Field, string>,
  returning: readonly Field[],
): Sql {
  const batch = new BatchRows(entity);
  const values = written.map((item) => batch.value(item, defaults.get(item.field) ?? 'NULL'));
  const names =
    written.length > 0
      ? raw(` (${written.map(({ field }) => quoteName(field.column)).join(', ')})`)
      : NOTHING;
  const source = batch.isEmpty ? sql`generate_series(1, ${count}::int)` : batch.table();
  return sql`INSERT INTO ${tableAs(entity, 't')}${names} SELECT ${join(values)} FROM ${source} RETURNING ${returning.length > 0 ? columns('t', returning) : raw('1')}`;
}

/** Returns `returning` and then the row's place in the batch, from 1: an UPDATE keeps no order. */
export function updateSql(
  entity: Entity,
  keys: readonly Row[],
  written: readonly ColumnValues[],
  returning: readonly Field[],
): Sql {
  const batch = new BatchRows(entity);
  const sameKey = entity.key.map(
    (field) =>
      sql`${column('t', field)} = ${batch.array(
        field,
        keys.map((key) => key[field.name]),
      )}`,
  );
  // Given only the join, the planner scans a whole table of some 20,000 rows to update 30.
  // Not for a composite key: a part of it is not unique, and a low estimate there would make the join quadratic.
  const byIndex = entity.key.length === 1 ? matchesAny(entity, 't', entity.key, keys) : undefined;
  const assignments = written.map(
    (item) =>
      sql`${raw(quoteName(item.field.column))} = ${batch.value(item, `t.${quoteName(item.field.column)}`)}`,
  );
  const returned = join([...returning.map((field) => column('t', field)), raw('u."(place)"::int')]);
  return sql`UPDATE ${tableAs(entity, 't')} SET ${join(assignments)} FROM ${batch.table(true)} WHERE ${and([byIndex, ...sameKey])} RETURNING ${returned}`;
}

export function deleteSql(entity: Entity, keys: readonly Row[]): Sql {
  return sql`DELETE FROM ${tableAs(entity, 't')} WHERE ${matchesAny(entity, 't', entity.key, keys)}`;
}

/** Each column's default as SQL, since `DEFAULT` itself cannot be chosen row by row. */
export function defaultsSql(entity: Entity): Sql {
  return sql`
    SELECT a.attname, CASE
        WHEN a.attidentity <> '' THEN format('nextval(%L)', pg_get_serial_sequence(a.attrelid::regclass::text, a.attname))
        ELSE coalesce(pg_get_expr(d.adbin, d.adrelid), pg_get_expr(t.typdefaultbin, 0)) END
    FROM pg_attribute a
    JOIN pg_type t ON t.oid = a.atttypid
    LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
    WHERE a.attrelid = ${tableName(entity)}::regclass AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''`;
}

/** A batch as a table: one bound array for each column, so no number of rows meets the limit on parameters. */
class BatchRows {
  private readonly arrays: Sql[] = [];

  constructor(private readonly entity: Entity) {}

  get isEmpty(): boolean {
    return this.arrays.length === 0;
  }

  table(numbered = false): Sql {
    const names = this.arrays.map((_, index) => `"(${index})"`).join(', ');
    return sql`unnest(${join(this.arrays)}) ${raw(numbered ? `WITH ORDINALITY AS u(${names}, "(place)")` : `AS u(${names})`)}`;
  }

  /** The expression that gives each row its value: a bound one, `fallback`, or SQL of the application's own. */
  value({ field, values }: ColumnValues, fallback: string): Sql {
    const sources = new Map<unknown, string>();
    const sourceOf = (value: unknown) => {
      if (value !== undefined && !isExpression(value)) return undefined;
      if (!sources.has(value))
        sources.set(value, value === undefined ? fallback : expressionSql(this.entity.model, value));
      return sources.get(value);
    };
    const [first] = values;
    // Other types have equal values that are stored differently, such as 1.0 and 1.00.
    const isTimestamp = field.type.kind === 'timestamp';
    // One value for all, as a timestamp or a parent's key often is, is sent and parsed once.
    if (values.every((value) => value === first || (isTimestamp && isSame(field.type, value, first)))) {
      const source = sourceOf(first);
      return source === undefined ? this.constant(field, first) : raw(source);
    }

    const texts = values.map(sourceOf);
    const cases = [...new Set(sources.values())].filter((text) => text !== 'NULL');
    const bound = this.array(
      field,
      sources.size > 0 ? values.map((value, index) => (texts[index] === undefined ? value : null)) : values,
    );
    if (cases.length === 0) return bound;
    const choice = this.add(sql`${`{${texts.map((text) => cases.indexOf(text!)).join()}}`}::int[]`);
    return sql`CASE ${choice} ${raw(cases.map((text, index) => `WHEN ${index} THEN ${text}`).join(' '))} ELSE ${bound} END`;
  }

  array(field: Field, values: readonly unknown[]): Sql {
    const { type } = field;
    if (type.kind !== 'array' && type.kind !== 'geometry')
      return this.add(columnArray(this.entity, field, values));
    // PostgreSQL has no arrays of arrays, so these travel as text.
    return fromText(field, this.add(sql`${listText(type, values)}::text[]`));
  }

  private constant(field: Field, value: unknown): Sql {
    const text = valueText(field.type, value);
    return field.type.kind === 'geometry' ? fromText(field, sql`${text}::text`) : sql`${text}`;
  }

  private add(array: Sql): Sql {
    return raw(`u."(${this.arrays.push(array) - 1})"`);
  }
}

function fromText({ type }: Field, text: Sql): Sql {
  // A cast to varchar(n)[] would cut a long element short in silence; without the length, the column refuses it.
  return type.kind === 'geometry'
    ? sql`ST_GeomFromGeoJSON(${text})`
    : sql`${text}::${raw(type.sql.replace(/^CHAR\(\d+\)/, 'BPCHAR').replace(/\([\d, ]+\)(?=(\[\])+$)/, ''))}`;
}
