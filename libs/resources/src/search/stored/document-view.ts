import { declarationError } from '../../errors/resource-error.js';
import { quoteName, raw, type Sql, tableName } from '../../sql/sql.js';
import { markerOf } from '../../views/marker.js';
import { quoteText } from '../../sql/quote-text.js';
import { defineView, fitName, type ViewDefinition } from '../../views/view-definition.js';
import { upkeepOf } from '../live/upkeep.js';
import { aggregated, valueText } from '../text/value-text.js';
import { documentOf, fieldWordsSql, fitTogether } from '../text/words-sql.js';
import { fieldColumns, FORMAT, keyColumn, OVERSIZED, OVERSIZED_WORD } from './columns.js';
import { type DocumentSource, documentTable } from './document-source.js';
import { selectOfFormat1 } from './format-1.js';
import { groupedText, lookedUpText } from './related-text.js';

/**
 * The index has the words of each field, and all of them as one indexed `document`. It holds every row, whatever its
 * scope: a search decides which of them count.
 */
export function documentView(given: DocumentSource): ViewDefinition {
  checkSource(given);
  const source = { ...given, fields: given.fields.toSorted((a, b) => (a.path < b.path ? -1 : 1)) };
  const table = documentTable(source.table, source.viewName);
  const name = fitName(`${table.name}_document`);
  const indexes = [
    { name, sql: `CREATE INDEX ${quoteName(name)} ON ${tableName({ table })} USING gin (document)` },
  ];
  const parts = source.live ? { indexes } : { indexes, materialized: true, key: source.key.map(keyColumn) };
  const inFormat = (format: number) =>
    defineView(table, selectOf(source, format), {
      ...parts,
      format: `search:${format}`,
      upkeep: source.live ? upkeepOf(source, table, format) : undefined,
    });
  const earlier = [...(source.live ? [] : [defineView(table, selectOfFormat1(source), parts)]), inFormat(2)];
  return { ...inFormat(FORMAT), earlierMarkers: earlier.map(markerOf) };
}

function selectOf(source: DocumentSource, format: number): string {
  const aggregate = (value: Sql) => aggregated(value, format);
  const from = source.fields.flatMap((field, index) => {
    const related = `related${index}`;
    const isOwn = field.joins.length === 0;
    const text = isOwn ? valueText(raw(`root.${quoteName(field.column)}`), format) : raw(`${related}.text`);
    const words = `CROSS JOIN LATERAL ${fieldWordsSql(text, field.weight, { ...source, format }).render([])} AS field${index}`;
    if (isOwn) return [words];
    return [
      source.live ? lookedUpText(field, related, aggregate) : groupedText(source, field, related, aggregate),
      words,
    ];
  });
  const words = source.fields.map((_, index) => raw(`field${index}.words`));
  const fits = fitTogether(words).render([]);
  const list = [
    ...source.key.map((column) => `root.${quoteName(column)} AS ${quoteName(keyColumn(column))}`),
    // What every search reads comes first, where PostgreSQL reaches it soonest.
    `NOT ${fits} AS ${OVERSIZED}`,
    `CASE WHEN ${fits} THEN ${documentOf(words).render([])} ELSE ${quoteText(OVERSIZED_WORD)}::tsvector END AS document`,
    ...source.fields.flatMap(({ path }, index) =>
      Object.entries(fieldColumns(path)).map(([part, column]) => `field${index}.${part} AS ${column}`),
    ),
  ];
  return `SELECT ${list.join(',\n')}\nFROM ${tableName(source)} AS root\n${from.join('\n')}`;
}

function checkSource({ table, key, fields, live }: DocumentSource): void {
  const place = `The search index of "${table.name}"`;
  if (typeof live !== 'boolean') throw declarationError(place, '`live` must be true or false.');
  if (key.length === 0) throw declarationError(place, 'It needs a primary key.');
  if (fields.length === 0) throw declarationError(place, 'It needs at least one field.');
  const odd = fields.find(({ weight }) => !/^[A-D]$/.test(weight));
  if (odd) throw declarationError(place, `The weight of "${odd.path}" must be 'A', 'B', 'C' or 'D'.`);
}
