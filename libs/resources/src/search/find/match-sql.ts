import { and, FALSE, join, or, type Sql, sql } from '../../sql/sql.js';
import { OVERSIZED_WORD } from '../stored/columns.js';
import { apart, together } from '../text/text-sql.js';
import type { ReadableWords } from './readable-words.js';
import type { SearchQuery, TermTest } from './search-query.js';
import { anyOf } from './tsquery.js';

/** The index picks candidates by the whole stored document. The part of it that the caller may read then decides. */
export function matchSql({ alternatives, needed }: SearchQuery, readable: ReadableWords): Sql {
  if (alternatives.length === 0 || readable.fields.length === 0) return FALSE;
  const passes = or(alternatives.map((tests) => and(tests.map((test) => testSql(test, readable)))));
  // The planner has no statistics for these tests. Behind COALESCE it does not take each for a rare one.
  const decides = sql`coalesce(${passes}, FALSE)`;
  if (needed === undefined) return decides;

  const asksOnlyWords = alternatives.flat().every((test) => !test.negated && test.words === test.needed);
  return and([
    sql`stored.document @@ ${anyOf([needed, OVERSIZED_WORD])}::tsquery`,
    asksOnlyWords && readable.isIndexed ? or([readable.isIndexed, decides]) : decides,
  ]);
}

/** Ranked as alternatives, words count by their weight alone, and not by how far apart their fields lie. */
export function rankSql({ wanted }: SearchQuery, { document, fields }: ReadableWords): Sql {
  if (wanted.length === 0 || fields.length === 0) return sql`0::float8`;
  const rank = (words: Sql) => sql`ts_rank(${words}, ${anyOf(wanted)}::tsquery)`;
  return sql`coalesce(${rank(document)}, greatest(${join(fields.map(({ words }) => rank(words)))}))::float8`;
}

// Phrases are tested field by field: a long field uses up the positions that one tsvector has.
function testSql({ negated, words, phrase, spelling }: TermTest, { document, fields }: ReadableWords): Sql {
  const inAny = (query: string, lists: readonly Sql[]) =>
    sql`${query}::tsquery @@ ANY (ARRAY[${join(lists)}])`;
  const own = fields.map((field) => field.words);
  const spelt = sql`concat_ws('|', ${join(fields.map((field) => field.spelling))})`;
  const ways = [
    words && sql`coalesce(${document} @@ ${words}::tsquery, ${inAny(words, own)})`,
    ...[apart, together].map(
      (read) => spelling && sql`strpos(${read(spelt)}, ${read(sql`${spelling}`)}) > 0`,
    ),
    phrase && inAny(phrase, [...own, ...fields.map((field) => field.folded)]),
  ];
  const holds = or(ways.filter((way) => way !== ''));
  return negated ? sql`(${holds}) IS NOT TRUE` : holds;
}
