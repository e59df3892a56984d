// A text is read in up to four ways, and a search finds it by any of them:
// - its own: by the language's configuration, untouched, so that nothing is lost that PostgreSQL would find;
// - folded: by the same configuration, from its spelling, which has no accents and has every token in parts;
// - compounds: the parts that a hyphen or an apostrophe links, as one word, from format 3 on;
// - as written: those parts neither stemmed nor dropped, for an index with `prefix`.
import { join, raw, type Sql, sql } from '../../sql/sql.js';
import { quoteText } from '../../sql/quote-text.js';
import type { SearchWeight } from '../searchable.decorator.js';
import {
  type Analysis,
  AS_WRITTEN,
  clipped,
  compoundsOf,
  configuration,
  parsable,
  partsOf,
  quickToParse,
  spellingOf,
  visible,
  withoutMarkup,
} from './text-sql.js';

/** What is kept of one field. */
export interface FieldWords {
  /** Its own reading, and after it the words that only the other readings have. */
  readonly words: Sql;
  /** The folded reading of its first piece, for phrases. Null where it is the same as its own. */
  readonly folded: Sql;
  readonly spelling: Sql;
}

export const NO_WORDS = raw(`''::tsvector`);

// No search has a space for a word. It stands between two lists of words so that a phrase cannot span them.
const GAP = ` || ''' '':16'::tsvector || `;

// PostgreSQL refuses a tsvector past one megabyte, and one such row would fail every refresh.
const MOST_BYTES = raw('1000000');

// Without any of this, a text is ASCII words that spaces part, and folding it would change nothing.
const INTRICATE = raw(quoteText(String.raw`[^A-Za-z0-9 \n,.;:!?]|[,.;:!?][^ \n]`));

// At eight bytes a character, the worst that the parser does, the words of a piece fit into a tsvector. Pieces overlap,
// so that each word is whole in one.
const [PIECE, STRIDE] = [raw('100000'), raw('98000')];

/** A one-row table with the columns of `FieldWords`. */
export function fieldWordsSql(given: Sql, weight: SearchWeight, analysis: Analysis): Sql {
  const { format } = analysis;
  const text = raw('text');
  // What is typed from the beginning may stop inside a tag.
  const prose = analysis.prefix
    ? text
    : sql`CASE WHEN text ~ '[<&]' THEN ${withoutMarkup(text)} ELSE text END`;
  const first = readingsFrom(raw('1'), weight, analysis);
  const isLong = sql`greatest(octet_length(text), octet_length(spelling)) > ${PIECE}`;
  return inSteps([
    sql`coalesce(${parsable(clipped(given))}, '') AS text`,
    ...(format < 3
      ? []
      : [
          sql`CASE WHEN octet_length(text) = length(text) THEN text ELSE ${visible(text, format)} END AS text`,
        ]),
    sql`text, ${prose} AS prose`,
    sql`text, ${spellingOf(raw('prose'), format)} AS spelling`,
    sql`text, spelling, ${first.own} AS words, ${first.folded} AS folded`,
    sql`text, spelling, ${extended('words', 'folded')} AS words, nullif(folded, words) AS folded`,
    ...first.others.flatMap((more) => extending(more, 'text, spelling, folded')),
    sql`CASE WHEN ${isLong} THEN ${withFurtherPieces(weight, analysis)} ELSE words END AS words, folded, spelling`,
  ]);
}

/** The readings of one piece of `text` and of its `spelling`. */
function readingsFrom(start: Sql, weight: SearchWeight, analysis: Analysis) {
  const read = (how: Sql, what: Sql) => sql`setweight(to_tsvector(${how}, ${what}), ${raw(`'${weight}'`)})`;
  const language = configuration(analysis);
  const spelling = sql`substr(spelling, ${start}, ${PIECE})`;
  const parts = partsOf(spelling, analysis.format);
  const compounds = sql`left(${compoundsOf(spelling)}, ${PIECE})`;
  const readCompounds = (how: Sql) =>
    analysis.format < 3 ? [] : [sql`CASE WHEN strpos(spelling, '-') > 0 THEN ${read(how, compounds)} END`];
  return {
    own: read(language, quickToParse(sql`substr(text, ${start}, ${PIECE})`)),
    folded: sql`CASE WHEN text ~ ${INTRICATE} THEN ${read(language, parts)} END`,
    others: [
      ...readCompounds(language),
      ...(analysis.prefix ? [read(AS_WRITTEN, parts), ...readCompounds(AS_WRITTEN)] : []),
    ],
  };
}

/** `words`, with those of the pieces after the first for as long as there is room. */
function withFurtherPieces(weight: SearchWeight, analysis: Analysis): Sql {
  const readings = Object.values(readingsFrom(raw('start'), weight, analysis)).flat();
  const next = inSteps([raw('known AS words'), ...readings.flatMap((words) => extending(words))]);
  return sql`(WITH RECURSIVE piece (start, known) AS (
    SELECT 1 + ${STRIDE}, words UNION ALL
    SELECT start + ${STRIDE}, next.words FROM piece, LATERAL ${next} AS next WHERE start <= greatest(length(text), length(spelling))
  ) SELECT known FROM piece ORDER BY start DESC LIMIT 1)`;
}

/** Each select list reads the one before. OFFSET keeps PostgreSQL from working a value out wherever it is used. */
function inSteps([first, ...later]: readonly Sql[]): Sql {
  return later.reduce(
    (inner, list) => sql`(SELECT ${list}\nFROM ${inner} AS step OFFSET 0)`,
    sql`(SELECT ${first!} OFFSET 0)`,
  );
}

/** The steps that add `more` to `words`, and pass on the columns `kept`. */
function extending(more: Sql, kept?: string): Sql[] {
  const others = raw(kept ? `, ${kept}` : '');
  return [sql`words, ${more} AS more${others}`, sql`${extended('words', 'more')} AS words${others}`];
}

export function fieldWordsAt(alias: string): FieldWords {
  return { words: raw(`${alias}.words`), folded: raw(`${alias}.folded`), spelling: raw(`${alias}.spelling`) };
}

/** A word that both have is kept once, or it would count twice in a rank. */
function extended(wordsColumn: string, moreColumn: string): Sql {
  const [words, more] = [raw(wordsColumn), raw(moreColumn)];
  const further = sql`ts_delete(${more}, tsvector_to_array(${words}))`;
  return sql`CASE WHEN ${more} <> ${words} AND ${fitTogether([words, more])} THEN ${documentOf([words, further])} ELSE ${words} END`;
}

/** The values must not be stored ones, whose size is that after compression. */
export function fitTogether(lists: readonly Sql[]): Sql {
  const sizes = lists.map((words) => sql`pg_column_size(${words})`);
  return sql`${join(sizes, ' + ')} < ${MOST_BYTES}`;
}

export function documentOf(lists: readonly Sql[]): Sql {
  return lists.length > 0 ? join(lists, GAP) : NO_WORDS;
}
