// Find: a search becomes a join and a rank for the reader. Its text is parsed into terms, a survey asks the database how
// they read and what this session may see, and from the two come the tests that a row must pass.
import type { Caller } from '../../access/caller.js';
import type { Entity, Relation } from '../../catalog/entity.js';
import { declarationError } from '../../errors/resource-error.js';
import type { Matching, Ranking } from '../../query/plan/read-plan.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { and, column, join, quoteName, raw, type Sql, sql, tableName, TRUE } from '../../sql/sql.js';
import { entitiesAlong, type SearchField, type SearchIndex } from '../search-index.js';
import { keyColumn } from '../stored/columns.js';
import { currentText, hasRowRules } from './current-text.js';
import { highlightSql } from './highlight.js';
import { matchSql, rankSql } from './match-sql.js';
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
  caller: Caller,
  text: string,
  { prefix = index.prefix, highlight = false }: RankingOptions,
): Ranking {
  const { entity } = index;
  if (highlight) checkHighlightIsFree(entity);
  const readable = index.fields.filter((field) => canRead(caller, entity, field));
  const terms = parseTerms(text);
  const texts = [...new Set(terms.flat().map((term) => term.text))];

  return {
    reached: readable.flatMap(entitiesAlong),
    rank: () => raw('found.rank'),
    forCaller: (narrower) => searchRanking(index, narrower, text, { prefix, highlight }),
    async prepare(session): Promise<Matching> {
      const surveyed = await survey(session, index, readable, texts);
      const { format, readings } = surveyed;
      const query = searchQuery(terms, readings, { completes: prefix, hasWritten: index.prefix, format });
      // A getter or a format may be there to mask the stored text.
      const shown = surveyed.granted.filter(
        (field) => caller.trusted || !(field.field.hasGetter || memberOf(caller, entity, field).present),
      );
      const highlights = (alias: string, rules: RowRules) =>
        highlightSql(
          shown.map((field) => currentText(field, alias, rules, format)),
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

function checkHighlightIsFree({ name, fields, relations }: Entity): void {
  if (fields.has('highlight') || relations.has('highlight'))
    throw declarationError(`${name}.highlight`, 'The `highlight` option would overwrite it. Rename it.');
}

function canRead(caller: Caller, root: Entity, field: SearchField): boolean {
  const isOpen = ({ source, name }: Relation) => caller.view(source).byProperty.get(name)!.readable;
  return field.relations.every(isOpen) && memberOf(caller, root, field).readable;
}

function memberOf(caller: Caller, root: Entity, { relations, field }: SearchField) {
  return caller.view(relations.at(-1)?.target ?? root).of(field);
}
