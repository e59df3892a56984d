import { join, or, raw, type Sql, sql } from '../sql/sql.js';
import type { Term } from './search-terms.js';
import { type Analysis, AS_WRITTEN, configuration, withoutAccents } from './text-sql.js';

/** The columns of `searchQuerySql`. */
export const search = {
  /** The search itself. */
  exact: raw('search.exact'),
  /** What a document must hold for some of its fields to match: no phrases, and nothing negated. */
  needed: raw('search.needed'),
  /** Whether a row can match by what it lacks alone, in which case nothing is needed. */
  open: raw('search.open'),
  /** Any word that is asked for. */
  wanted: raw('search.wanted'),
  /** Any word that is negated. */
  unwanted: raw('search.unwanted'),
};

const EMPTY = raw(`''::tsquery`);

/** A one-row table of the search's `tsquery` values. The planner folds them to constants, and so can use the index. */
export function searchQuerySql(alternatives: readonly Term[][], analysis: Analysis, prefix: boolean): Sql {
  const query = (term: Term, words: 'as typed' | 'all' | 'any') => {
    const completes = prefix && term.unfinished;
    const readings = [configuration(analysis), ...(completes && analysis.prefix ? [AS_WRITTEN] : [])];
    return anyOf(
      readings.map((reading) => {
        const parse = raw(term.phrase && words === 'as typed' ? 'phraseto_tsquery' : 'plainto_tsquery');
        const parsed = sql`${parse}(${reading}, ${withoutAccents(sql`${term.text}::text`)})`;
        const completed = completes
          ? sql`coalesce((nullif(${parsed}::text, '') || ':*')::tsquery, ${EMPTY})`
          : parsed;
        return words === 'any' ? sql`replace(${completed}::text, ' & ', ' | ')::tsquery` : completed;
      }),
    );
  };
  const asked = (terms: readonly Term[]) => terms.filter(({ negated }) => !negated);
  const negated = (terms: readonly Term[]) => terms.filter(({ negated }) => negated);
  const exact = (term: Term) => sql`(${raw(term.negated ? '!! ' : '')}${query(term, 'as typed')})`;
  const needed = (terms: readonly Term[]) => allOf(asked(terms).map((term) => query(term, 'all')));
  const anyWord = (terms: readonly Term[]) => anyOf(terms.map((term) => query(term, 'any')));
  const negating = alternatives.filter((terms) => negated(terms).length > 0);

  return sql`(SELECT ${join([
    sql`${anyOf(alternatives.map((terms) => allOf(terms.map(exact))))} AS exact`,
    sql`${anyOf(alternatives.map(needed))} AS needed`,
    sql`${or(negating.map((terms) => sql`numnode(${needed(terms)}) = 0`))} AS open`,
    sql`${anyWord(asked(alternatives.flat()))} AS wanted`,
    sql`${anyWord(negated(alternatives.flat()))} AS unwanted`,
  ])}) AS search`;
}

// PostgreSQL's operators pass over an empty query, which is what a stop word or punctuation becomes.
const allOf = (queries: readonly Sql[]) => (queries.length > 0 ? sql`(${join(queries, ' && ')})` : EMPTY);
const anyOf = (queries: readonly Sql[]) => (queries.length > 0 ? sql`(${join(queries, ' || ')})` : EMPTY);
