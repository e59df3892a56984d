// Find: a search becomes a join and a rank for the reader. Its text is parsed into terms, a survey asks the database how
// they read and what this session may see, and from the two come the tests that a row must pass.
import type { NameResolver } from '../../query/filter/name-resolver.js';
import type { Matching, Ranking } from '../../query/plan/read-plan.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { and, column, join, quoteName, raw, type Sql, sql, tableName, TRUE } from '../../sql/sql.js';
import { entitiesAlong, type SearchIndex } from '../search-index.js';
import { keyColumn } from '../stored/columns.js';
import { currentText, hasRowRules } from './current-text.js';
import { highlightSql } from './highlight.js';
import { matchSql, rankSql } from './match-sql.js';
import { quotableFields, readableFields } from './readable-fields.js';
import { readableWords } from './readable-words.js';
import { type SearchQuery, searchQuery } from './search-query.js';
import { parseTerms } from './search-terms.js';
import { type Survey, survey } from './survey.js';
import { anyOf, lexemesOf } from './tsquery.js';

export interface RankingOptions {
  readonly prefix?: boolean | undefined;
  readonly highlight?: boolean | undefined;
}

export function searchRanking(
  index: SearchIndex,
  root: NameResolver,
  text: string,
  { prefix = index.prefix, highlight = false }: RankingOptions,
): Ranking {
  const readable = readableFields(index.fields, root);
  const terms = parseTerms(text);
  const texts = [...new Set(terms.flat().map((term) => term.text))];

  return {
    rank: () => raw('found.rank'),
    async prepare(session): Promise<Matching> {
      const surveyed = await survey(session, index, readable, texts);
      const { format, readings } = surveyed;
      const query = searchQuery(terms, readings, { completes: prefix, hasWritten: index.prefix, format });
      const highlights = (alias: string, rules: RowRules) =>
        highlightSql(
          quotableFields(surveyed.granted, root).map((field) => currentText(field, alias, rules, format)),
          query,
          { ...index, format },
        );
      return {
        join: (alias, rules, bestFirst) => foundRows(index, surveyed, query, { alias, rules, bestFirst }),
        extras: highlight ? { highlight: highlights } : {},
      };
    },
  };
}

/** Joins `found`, which has a `rank`, to the rows of `alias` that match. */
function foundRows(
  index: SearchIndex,
  { format, granted, filtered }: Survey,
  query: SearchQuery,
  { alias, rules, bestFirst }: { alias: string; rules: RowRules; bestFirst: boolean },
): Sql {
  const { entity, view } = index;
  const fields = granted.map((field) => {
    const mayHideRows =
      hasRowRules(field, rules) || entitiesAlong(field).some((other) => filtered.has(other));
    return { field, visibleText: mayHideRows ? currentText(field, alias, rules, format) : undefined };
  });
  const anyWord = anyOf([
    ...query.wanted,
    ...query.alternatives.flat().flatMap(({ needed }) => lexemesOf(needed)),
  ]);
  const readable = readableWords(index, format, fields, anyWord);

  const keys = entity.key.map((field) => raw(quoteName(keyColumn(field.column))));
  const sameRow = and(entity.key.map((field, place) => sql`found.${keys[place]!} = ${column(alias, field)}`));
  const select = sql`SELECT ${join(keys)}, ${rankSql(query, readable)} AS rank
    FROM ${raw(tableName(view))} AS stored${readable.joins} WHERE ${matchSql(query, readable)}`;

  // Sorting the index alone spares the join for all but one page of a common word's rows. Where a policy may leave few
  // rows, the planner must stay free to begin with those.
  const sortsAlone =
    bestFirst &&
    !fields.some(({ visibleText }) => visibleText) &&
    !filtered.has(entity) &&
    rules.allowed(entity, 'read', alias) === TRUE;
  return sortsAlone
    ? sql`JOIN (${select} ORDER BY rank DESC, ${join(keys)}) AS found ON ${sameRow}`
    : sql`JOIN LATERAL (${select}) AS found ON ${sameRow}`;
}
