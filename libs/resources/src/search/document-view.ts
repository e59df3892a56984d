import type { TableName } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { quoteName, raw, tableName } from '../sql/sql.js';
import { type MigrationTable, toTableName } from '../views/migration-helpers.js';
import { defineView, fitName, type ViewDefinition } from '../views/view-definition.js';
import type { SearchWeight } from './searchable.decorator.js';
import { aggregated, type Analysis, documentOf, wordsOf } from './text-sql.js';

/** One step from a table to the next, on the way to a related column. */
export interface SearchJoin {
  readonly table: MigrationTable;
  /** A column of the previous table and one of this table that equals it, or a condition on their aliases. */
  readonly on: readonly [previous: string, own: string] | ((previous: string, own: string) => string);
}

export interface DocumentField {
  /** As `@Searchable` names it. */
  readonly path: string;
  readonly weight: SearchWeight;
  readonly joins: readonly SearchJoin[];
  readonly column: string;
}

/** A search index in terms of tables alone, so that an entity and a migration arrive at the same view. */
export interface DocumentSource extends Analysis {
  readonly table: TableName;
  readonly viewName: string | undefined;
  readonly key: readonly string[];
  readonly fields: readonly DocumentField[];
}

export const DEFAULT_LANGUAGE = 'english';

export const keyColumn = (column: string) => fitName(`key:${column}`);
export const fieldColumn = (path: string) => fitName(`field:${path}`);

export function documentTable({ schema, name }: TableName, viewName: string | undefined): TableName {
  return { schema, name: viewName ?? fitName(`${name}_search`) };
}

/**
 * The view has the words of each field, and all of them as one indexed `document`. It holds every row, whatever its
 * scope: a search decides which of them count.
 */
export function documentView(source: DocumentSource): ViewDefinition {
  checkFields(source);
  const table = documentTable(source.table, source.viewName);
  const fields = source.fields.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  const key = source.key.map(keyColumn);

  const list = source.key.map((column) => `root.${quoteName(column)} AS ${quoteName(keyColumn(column))}`);
  const from = [`${tableName(source)} AS root`];
  fields.forEach((field, index) => {
    const related = field.joins.length > 0 ? `related${index}` : undefined;
    if (related) from.push(relatedText(source, field, related));
    const text = raw(related ? `${related}.text` : `root.${quoteName(field.column)}::text`);
    list.push(`${wordsOf(text, field.weight, source).render([])} AS ${quoteName(fieldColumn(field.path))}`);
  });

  const document = documentOf(fields.map(({ path }) => raw(quoteName(fieldColumn(path))))).render([]);
  // OFFSET keeps PostgreSQL from parsing each text a second time for `document`.
  const select = `SELECT *, ${document} AS document FROM (\nSELECT ${list.join(',\n')}\nFROM ${from.join('\n')}\nOFFSET 0) AS fields`;
  const name = fitName(`${table.name}_document`);
  return defineView(table, select, {
    materialized: true,
    key,
    indexes: [
      { name, sql: `CREATE INDEX ${quoteName(name)} ON ${tableName({ table })} USING gin (document)` },
    ],
  });
}

/** Grouped once for all rows: a subquery for each would need an index on every foreign key. */
function relatedText(source: DocumentSource, { joins, column }: DocumentField, alias: string): string {
  const steps = joins.map(({ table, on }, index) => {
    const [previous, own] = [`t${index}`, `t${index + 1}`];
    const condition =
      typeof on === 'function'
        ? on(previous, own)
        : `${own}.${quoteName(on[1])} = ${previous}.${quoteName(on[0])}`;
    return `JOIN ${tableName({ table: toTableName(table) })} AS ${own} ON (${condition})`;
  });
  const keyOf = (table: string) => source.key.map((part) => `${table}.${quoteName(part)}`).join(', ');
  const keyNames = source.key.map((_, index) => `key${index}`);
  const text = aggregated(raw(`t${joins.length}.${quoteName(column)}`)).render([]);
  return [
    `LEFT JOIN (SELECT ${keyOf('t0')}, ${text} FROM ${tableName(source)} AS t0 ${steps.join(' ')} GROUP BY ${keyOf('t0')})`,
    `AS ${alias} (${keyNames.join(', ')}, text)`,
    `ON (${keyNames.map((name) => `${alias}.${name}`).join(', ')}) = (${keyOf('root')})`,
  ].join(' ');
}

function checkFields({ table, key, fields }: DocumentSource): void {
  const place = `The search index of "${table.name}"`;
  if (key.length === 0) throw declarationError(place, 'It needs a primary key.');
  if (fields.length === 0) throw declarationError(place, 'It needs at least one field.');
  const odd = fields.find(({ weight }) => !/^[A-D]$/.test(weight));
  if (odd) throw declarationError(place, `The weight of "${odd.path}" must be 'A', 'B', 'C' or 'D'.`);
}
