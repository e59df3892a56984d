// The SQL that prepares text for PostgreSQL's parser. The stored documents and each search must do it alike, so a
// change here is a new format of the index. It uses core functions only, and so needs no extension.
import { raw, type Sql, sql } from '../../sql/sql.js';
import { quoteText } from '../../sql/quote-text.js';
import { SEPARATORS, UNSPACED } from './characters.js';

/** How the text of one entity is read. */
export interface Analysis {
  readonly language: string;
  readonly prefix: boolean;
}

const LONGEST_TEXT = raw('1000000');

// Marks are taken off Latin and Greek letters only: elsewhere they make another letter.
const ACCENTED = String.raw`([a-z\u0370-\u03ff])[\u0300-\u036f]+`;
const STROKED = raw(`'øØłŁđĐðÐħĦıς’‘', 'oollddddhhiσ'''''`);
const LIGATURES = { ß: 'ss', æ: 'ae', Æ: 'ae', œ: 'oe', Œ: 'oe' };

// What PostgreSQL's parser takes for HTML. Alternatives are lazy only under a lazy quantifier.
const SCRIPTS = String.raw`(?i)(?:<script[\s>].*(?:</script>|$)|<style[\s>].*(?:</style>|$)|<!--.*(?:-->|$)){1,1}?`;
const TAGS = String.raw`</?[A-Za-z][\w:.-]*(?:\s[^<>]*)?/?>|&#?\w+;`;

export const AS_WRITTEN = raw(`'simple'::regconfig`);

export function configuration({ language }: Analysis): Sql {
  return raw(`${quoteText(language)}::regconfig`);
}

export function replaced(text: Sql, pattern: string, replacement: string): Sql {
  return sql`regexp_replace(${text}, ${raw(quoteText(pattern))}, ${raw(quoteText(replacement))}, 'g')`;
}

/** Patterns refuse a nondeterministic collation, which a column may have. */
export function clipped(text: Sql): Sql {
  return sql`left(${text} COLLATE "default", ${LONGEST_TEXT})`;
}

/** The text of one field over several related rows, in an order that does not change from one refresh to the next. */
export function aggregated(value: Sql): Sql {
  const text = sql`left(${value}::text, ${LONGEST_TEXT})`;
  return sql`string_agg(${text}, ' ' ORDER BY ${text})`;
}

/** These two letters grow in lower case, after the parser has checked that a word is not too long to store. */
export function parsable(text: Sql): Sql {
  return sql`replace(replace(${text}, 'Ⱥ', 'ⱥ'), 'Ⱦ', 'ⱦ')`;
}

const LONG_RUN = '[A-Za-z0-9_./~-]{250}[_./-]';

/**
 * The parser reads ahead to the end of a run that may be a host or a path, and of a comment that is never closed, and does
 * so again from each part of it. That takes minutes in a long text, so there both are broken up. `text` is evaluated several times.
 */
export function quickToParse(text: Sql): Sql {
  const unclosed = sql`split_part(${text}, '-->', -1)`;
  const opened = sql`left(${text}, length(${text}) - length(${unclosed})) || replace(${unclosed}, '<!--', '< !--')`;
  return sql`CASE WHEN octet_length(${text}) > 2000 THEN ${replaced(opened, LONG_RUN, '\\& ')} ELSE ${text} END`;
}

/** In lower case, without accents, and with wide, narrow and joined letters in their usual forms. */
export function folded(text: Sql): Sql {
  const decomposed = sql`lower(${clipped(sql`normalize(${text}, NFKD)`)})`;
  const bare = sql`normalize(${replaced(decomposed, ACCENTED, '\\1')}, NFC)`;
  return Object.entries(LIGATURES).reduce(
    (inner, [ligature, letters]) => sql`replace(${inner}, ${raw(`'${ligature}', '${letters}'`)})`,
    sql`translate(${bare}, ${STROKED})`,
  );
}

export function withoutMarkup(text: Sql): Sql {
  return replaced(replaced(text, SCRIPTS, ' '), TAGS, ' ');
}

/**
 * The folded parts of a text, with one space around each: `Jean-René` is ` jean rene `. Looking for one spelling in
 * another finds parts in their order, however long the text, which the positions of a tsvector cannot.
 * `text` is evaluated several times.
 */
export function spellingOf(text: Sql): Sql {
  const apart = replaced(folded(text), `[${UNSPACED}]+`, ' \\& ');
  // Most text is ASCII, and needs none of that work.
  const lowered = sql`CASE WHEN octet_length(${text}) = length(${text}) THEN lower(${text} COLLATE "C") COLLATE "default" ELSE ${apart} END`;
  return replaced(sql`' ' || ${lowered} || ' '`, `[ ${SEPARATORS}]{2,}|[${SEPARATORS}]`, ' ');
}

/** A spelling for the parser, in which each Chinese, Japanese or Korean character is a word. */
export function partsOf(spelling: Sql): Sql {
  return replaced(spelling, `[${UNSPACED}]`, '\\& ');
}
