// A text is read in up to three ways, and a search finds it by any of them:
// - its own: by the language's configuration, untouched, so that nothing is lost that PostgreSQL would find;
// - folded: by the same configuration, from its spelling, which has no accents and has every token in parts;
// - as written: those parts neither stemmed nor dropped, for an index with `prefix`.
import { join, raw, type Sql, sql } from '../../sql/sql.js';
import { quoteText } from '../../sql/quote-text.js';
import type { SearchWeight } from '../searchable.decorator.js';
import {
  type Analysis,
  AS_WRITTEN,
  clipped,
  configuration,
  parsable,
  partsOf,
  spellingOf,
  withoutMarkup,
} from './text-sql.js';

/** What is kept of one field. */
export interface FieldWords {
  /** Its own reading, and after it the words that only the other readings have. */
  readonly words: Sql;
  /** The folded reading whole, for phrases. Null where it is the same as its own. */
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

/** A one-row table with the columns of `FieldWords`. Each OFFSET keeps PostgreSQL from working a value out twice. */
export function fieldWordsSql(text: Sql, weight: SearchWeight, analysis: Analysis): Sql {
  const read = (how: Sql, what: Sql) => sql`setweight(to_tsvector(${how}, ${what}), ${raw(`'${weight}'`)})`;
  const language = configuration(analysis);
  const [given, parts] = [raw('text'), partsOf(raw('spelling'))];
  // What is typed from the beginning may stop inside a tag.
  const prose = analysis.prefix
    ? given
    : sql`CASE WHEN text ~ '[<&]' THEN ${withoutMarkup(given)} ELSE text END`;
  const steps = [
    sql`coalesce(${parsable(clipped(text))}, '') AS text`,
    sql`text, ${prose} AS prose`,
    sql`text, ${spellingOf(raw('prose'))} AS spelling`,
    sql`${read(language, given)} AS words, CASE WHEN text ~ ${INTRICATE} THEN ${read(language, parts)} END AS folded, spelling`,
    sql`${extended(raw('words'), raw('folded'))} AS words, nullif(folded, words) AS folded, spelling`,
    ...(analysis.prefix
      ? [
          sql`words, folded, spelling, ${read(AS_WRITTEN, parts)} AS written`,
          sql`${extended(raw('words'), raw('written'))} AS words, folded, spelling`,
        ]
      : []),
  ];
  return steps
    .slice(1)
    .reduce(
      (inner, list) => sql`(SELECT ${list}\nFROM ${inner} AS step OFFSET 0)`,
      sql`(SELECT ${steps[0]!} OFFSET 0)`,
    );
}

export function fieldWordsAt(alias: string): FieldWords {
  return { words: raw(`${alias}.words`), folded: raw(`${alias}.folded`), spelling: raw(`${alias}.spelling`) };
}

/** A word that both have is kept once, or it would count twice in a rank. */
function extended(words: Sql, more: Sql): Sql {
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
