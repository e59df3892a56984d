// The SQL that turns text into words. The stored documents and each search must do it alike.
import { join, raw, type Sql, sql } from '../sql/sql.js';
import type { SearchWeight } from './searchable.decorator.js';

/** How the text of one entity is read. */
export interface Analysis {
  readonly language: string;
  readonly prefix: boolean;
}

// PostgreSQL refuses a document past one megabyte, and one such row would fail every refresh.
const LONGEST_TEXT = raw('100000');

// Marks are taken off Latin and Greek letters only: elsewhere they make another letter.
const ACCENTED = raw(String.raw`E'([A-Za-z\\u0370-\\u03ff])[\\u0300-\\u036f]+'`);
const STROKED = raw(`'øØłŁđĐðÐħĦı’‘', 'oOlLdDdDhHi'''''`);
const LIGATURES = { ß: 'ss', æ: 'ae', Æ: 'AE', œ: 'oe', Œ: 'OE' };

// No search has a space for a word. It stands between fields so that a phrase cannot span two.
const GAP = ` || ''' '':16'::tsvector || `;

export const NO_WORDS = raw(`''::tsvector`);
export const AS_WRITTEN = raw(`'simple'::regconfig`);

export function configuration({ language }: Analysis): Sql {
  return raw(`'${language.replaceAll("'", "''")}'::regconfig`);
}

/** Built from core functions, so that it needs no extension and no privilege to install one. */
export function withoutAccents(text: Sql): Sql {
  const bare = sql`normalize(regexp_replace(normalize(${text}, NFD), ${ACCENTED}, E'\\\\1', 'g'), NFC)`;
  return Object.entries(LIGATURES).reduce(
    (inner, [ligature, letters]) => sql`replace(${inner}, ${raw(`'${ligature}', '${letters}'`)})`,
    sql`translate(${bare}, ${STROKED})`,
  );
}

export function clipped(text: Sql): Sql {
  return sql`left(${text}, ${LONGEST_TEXT})`;
}

/** The text of one field over several related rows, in an order that does not change from one refresh to the next. */
export function aggregated(value: Sql): Sql {
  return sql`string_agg(${value}::text, ' ' ORDER BY ${value}::text)`;
}

/** The weighted words of a text, which may be null. `text` is evaluated several times. */
export function wordsOf(text: Sql, weight: SearchWeight, analysis: Analysis): Sql {
  // Most text is ASCII, and needs none of the work.
  const plain = sql`CASE WHEN octet_length(${text}) = length(${text}) THEN ${clipped(text)} ELSE ${withoutAccents(clipped(text))} END`;
  const readings = analysis.prefix ? [configuration(analysis), AS_WRITTEN] : [configuration(analysis)];
  const words = documentOf(readings.map((reading) => sql`to_tsvector(${reading}, ${plain})`));
  return sql`coalesce(setweight(${words}, ${raw(`'${weight}'`)}), ${NO_WORDS})`;
}

export function documentOf(parts: readonly Sql[]): Sql {
  return parts.length > 0 ? join(parts, GAP) : NO_WORDS;
}
