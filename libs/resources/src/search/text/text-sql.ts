// The SQL that prepares text for PostgreSQL's parser. The stored documents and each search must do it alike, so a
// change here is a new format of the index. It uses core functions only, and so needs no extension.
import { raw, type Sql, sql } from '../../sql/sql.js';
import { quoteText } from '../../sql/quote-text.js';
import { charactersOf, INVISIBLE, LINKS, VOWEL_MARKS } from './characters.js';

/** How the text of one entity is to be read. */
export interface TextOptions {
  readonly language: string;
  readonly prefix: boolean;
}

/** The same, in one format of the index. */
export interface Analysis extends TextOptions {
  readonly format: number;
}

export const LONGEST_TEXT = raw('1000000');

// Marks are taken off Latin and Greek letters only: elsewhere they make another letter.
const ACCENTED = String.raw`([a-z\u0370-\u03ff])[\u0300-\u036f]+`;
// Russian is mostly typed without the dots of ё and the marks of stress. The breve of й stays.
const CYRILLIC_MARKS = String.raw`([\u0415\u0435])\u0308|([\u0430\u0435\u0438\u043e\u0443\u044b\u044d-\u044f\u0454\u0456])[\u0300\u0301]`;
// The Thai and Lao vowel "am", which NFKD takes apart, and the Arabic alef with wasla.
const RESPELT = { '\u0e4d\u0e32': '\u0e33', '\u0ecd\u0eb2': '\u0eb3', '\u0671': '\u0627' };
const STROKED = raw(`'øØłŁđĐðÐħĦıς’‘', 'oollddddhhiσ'''''`);
const LIGATURES = { ß: 'ss', æ: 'ae', Æ: 'ae', œ: 'oe', Œ: 'oe' };

// What PostgreSQL's parser takes for HTML. Alternatives are lazy only under a lazy quantifier.
const SCRIPTS = String.raw`(?i)(?:<script[\s>].*(?:</script>|$)|<style[\s>].*(?:</style>|$)|<!--.*(?:-->|$)){1,1}?`;
const TAGS = String.raw`</?[A-Za-z][\w:.-]*(?:\s[^<>]*)?/?>|&#?\w+;`;

export const AS_WRITTEN = raw(`'simple'::regconfig`);

export function configuration({ language }: TextOptions): Sql {
  return raw(`${quoteText(language)}::regconfig`);
}

export function replaced(text: Sql, pattern: string, replacement: string): Sql {
  return sql`regexp_replace(${text}, ${raw(quoteText(pattern))}, ${raw(quoteText(replacement))}, 'g')`;
}

/** Patterns refuse a nondeterministic collation, which a column may have. */
export function clipped(text: Sql): Sql {
  return sql`left(${text} COLLATE "default", ${LONGEST_TEXT})`;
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
export function folded(text: Sql, format: number): Sql {
  const decomposed = sql`lower(${clipped(sql`normalize(${text}, NFKD)`)})`;
  const unmarked =
    format < 3
      ? replaced(decomposed, ACCENTED, '\\1')
      : replaced(replaced(decomposed, `${ACCENTED}|[${VOWEL_MARKS}]+`, '\\1'), CYRILLIC_MARKS, '\\1\\2');
  const bare = sql`normalize(${unmarked}, NFC)`;
  return Object.entries({ ...LIGATURES, ...(format >= 3 && RESPELT) }).reduce(
    (inner, [ligature, letters]) => sql`replace(${inner}, ${raw(`'${ligature}', '${letters}'`)})`,
    sql`translate(${bare}, ${STROKED})`,
  );
}

/** A break of no width is invisible too where it parts words that no space would. */
export function visible(text: Sql, format: number): Sql {
  if (format < 3) return text;
  return replaced(
    text,
    String.raw`[${INVISIBLE}]+|([${charactersOf(format).unspaced}])[\u200b\u200c]+`,
    '\\1',
  );
}

export function withoutMarkup(text: Sql): Sql {
  return replaced(replaced(text, SCRIPTS, ' '), TAGS, ' ');
}

/**
 * The folded parts of a text, with one space around each: `René/Paul` is ` rene paul `. Looking for one spelling in
 * another finds parts in their order, however long the text, which the positions of a tsvector cannot. From format 3 on,
 * a hyphen stands between parts that are linked: `O’Brien` is ` o-brien `. `text` is evaluated several times.
 */
export function spellingOf(text: Sql, format: number): Sql {
  const { unspaced, separators } = charactersOf(format);
  const spaced = replaced(folded(text, format), `[${unspaced}]+`, ' \\& ');
  // Most text is ASCII, and needs none of that work.
  const lowered = sql`CASE WHEN octet_length(${text}) = length(${text}) THEN lower(${text} COLLATE "C") COLLATE "default" ELSE ${spaced} END`;
  const padded = sql`' ' || ${lowered} || ' '`;
  if (format < 3) return replaced(padded, `[ ${separators}]{2,}|[${separators}]`, ' ');
  const parted = replaced(padded, `[ ${separators}]{2,}|(?![${LINKS}])[${separators}]`, ' ');
  // Between digits a hyphen makes a range or a date: 3-5 is not 35.
  return replaced(replaced(parted, `[${LINKS}]`, '-'), '([0-9])-(?=[0-9])', '\\1 ');
}

/** A spelling with its linked parts apart, or as one word. */
export const apart = (spelling: Sql) => sql`replace(${spelling}, '-', ' ')`;
export const together = (spelling: Sql) => sql`replace(${spelling}, '-', '')`;

/** A spelling for the parser, in which each part, and each character of a run, is a word. */
export function partsOf(spelling: Sql, format: number): Sql {
  return replaced(format < 3 ? spelling : apart(spelling), `[${charactersOf(format).unspaced}]`, '\\& ');
}

/** The linked parts of a spelling as words, whole and in pairs: ` a wi-fi-zone ` gives `wifizone`, `wifi` and `fizone`. */
export function compoundsOf(spelling: Sql): Sql {
  const [linked, longer] = ['', '(?:-[^ -]+)?'].map((more) => replaced(spelling, ` [^ -]+${more}(?= )`, ''));
  return together(sql`${linked!} || ' ' || ${replaced(longer!, '-([^ -]+)(?=-)', '\\1 \\1')}`);
}
