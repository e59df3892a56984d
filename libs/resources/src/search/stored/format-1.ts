// The index of the first release, kept to recognise one: its marker is a hash of this very text. Never change it.
import { quoteName, type Sql, sql, tableName } from '../../sql/sql.js';
import { fieldColumns, keyColumn } from './columns.js';
import type { DocumentField, DocumentSource } from './document-source.js';
import { groupedText } from './related-text.js';

const GAP = ` || ''' '':16'::tsvector || `;

export function selectOfFormat1(source: DocumentSource): string {
  const list = source.key.map((column) => `root.${quoteName(column)} AS ${quoteName(keyColumn(column))}`);
  const from = [`${tableName(source)} AS root`];
  source.fields.forEach((field, index) => {
    const related = field.joins.length > 0 ? `related${index}` : undefined;
    if (related) from.push(groupedText(source, field, related, aggregated));
    const text = related ? `${related}.text` : `root.${quoteName(field.column)}::text`;
    list.push(`${wordsOf(text, field, source)} AS ${fieldColumns(field.path).words}`);
  });
  const document = source.fields.map(({ path }) => fieldColumns(path).words).join(GAP);
  return `SELECT *, ${document} AS document FROM (\nSELECT ${list.join(',\n')}\nFROM ${from.join('\n')}\nOFFSET 0) AS fields`;
}

function aggregated(value: Sql): Sql {
  return sql`string_agg(${value}::text, ' ' ORDER BY ${value}::text)`;
}

function wordsOf(text: string, { weight }: DocumentField, { language, prefix }: DocumentSource): string {
  const clipped = `left(${text}, 100000)`;
  const bare = String.raw`normalize(regexp_replace(normalize(${clipped}, NFD), E'([A-Za-z\\u0370-\\u03ff])[\\u0300-\\u036f]+', E'\\1', 'g'), NFC)`;
  const folded = Object.entries({ ß: 'ss', æ: 'ae', Æ: 'AE', œ: 'oe', Œ: 'OE' }).reduce(
    (inner, [ligature, letters]) => `replace(${inner}, '${ligature}', '${letters}')`,
    `translate(${bare}, 'øØłŁđĐðÐħĦı’‘', 'oOlLdDdDhHi''''')`,
  );
  const plain = `CASE WHEN octet_length(${text}) = length(${text}) THEN ${clipped} ELSE ${folded} END`;
  const words = [language, ...(prefix ? ['simple'] : [])]
    .map((reading) => `to_tsvector('${reading.replaceAll("'", "''")}'::regconfig, ${plain})`)
    .join(GAP);
  return `coalesce(setweight(${words}, '${weight}'), ''::tsvector)`;
}
