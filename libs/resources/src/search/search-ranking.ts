import type { Caller } from '../access/caller.js';
import type { Entity, Relation } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import type { Ranking } from '../query/plan/read-plan.js';
import type { RowRules } from '../query/rules/row-rules.js';
import { and, column, quoteName, raw, type Sql, sql, tableName } from '../sql/sql.js';
import { currentText, hasRowRules } from './current-text.js';
import { fieldColumn, keyColumn } from './document-view.js';
import { highlightSql } from './highlight.js';
import type { SearchField, SearchIndex } from './search-index.js';
import { search, searchQuerySql } from './search-query.js';
import { parseTerms } from './search-terms.js';
import { documentOf, NO_WORDS, wordsOf } from './text-sql.js';

export interface RankingOptions {
  readonly prefix?: boolean | undefined;
  readonly highlight?: boolean | undefined;
}

/** The index picks candidates by the whole stored document. The part of it that the caller may read then decides. */
export function searchRanking(
  index: SearchIndex,
  caller: Caller,
  text: string,
  { prefix = index.prefix, highlight = false }: RankingOptions,
): Ranking {
  const { entity, view } = index;
  const readable = index.fields.filter((field) => canRead(caller, entity, field));
  const query = searchQuerySql(parseTerms(text), index, prefix);

  const join = (alias: string, rules: RowRules) => {
    const sameRow = entity.key.map(
      (field) => sql`${stored(keyColumn(field.column))} = ${column(alias, field)}`,
    );
    const from = sql`CROSS JOIN ${query} JOIN ${raw(tableName(view))} AS stored ON ${and(sameRow)}`;
    if (readable.length === index.fields.length && !readable.some((field) => hasRowRules(field, rules)))
      return sql`${from} JOIN LATERAL (SELECT stored.document) AS readable ON readable.document @@ ${search.exact}`;

    const document = documentOf(readable.map((field) => readableWords(index, field, alias, rules)));
    // OFFSET has the document built once for each row, and not again for its rank.
    return sql`${from} AND (${search.open} OR stored.document @@ ${search.needed})
      JOIN LATERAL (SELECT ${document} AS document OFFSET 0) AS readable ON readable.document @@ ${search.exact}`;
  };

  return {
    reached: readable.flatMap(({ relations }) => relations.flatMap(entitiesAlong)),
    join,
    // Ranked as alternatives, words count by their weight alone, and not by how far apart their fields lie.
    rank: () => sql`ts_rank(readable.document, ${search.wanted})`,
    extras: highlight ? { highlight: highlighter(index, caller, readable) } : {},
  };
}

function stored(name: string): Sql {
  return raw(`stored.${quoteName(name)}`);
}

/** Where rows may be hidden, the field is read again from the tables; but only if it has a word of the search at all. */
function readableWords(index: SearchIndex, field: SearchField, alias: string, rules: RowRules): Sql {
  const words = stored(fieldColumn(field.path));
  if (!hasRowRules(field, rules)) return words;
  const current = sql`SELECT ${wordsOf(raw('visible.text'), field.weight, index)} FROM ${currentText(field, alias, rules)} AS visible (text)`;
  return sql`CASE WHEN ${words} @@ (${search.wanted} || ${search.unwanted}) THEN (${current}) ELSE ${NO_WORDS} END`;
}

function highlighter(index: SearchIndex, caller: Caller, readable: readonly SearchField[]) {
  const { entity } = index;
  if (entity.fields.has('highlight') || entity.relations.has('highlight'))
    throw declarationError(
      `${entity.name}.highlight`,
      'The `highlight` option would overwrite it. Rename it.',
    );
  // A getter or a format may be there to mask the stored text.
  const shownAsStored = readable.filter(
    (field) => caller.trusted || !(field.field.hasGetter || memberOf(caller, entity, field).present),
  );
  return (alias: string, rules: RowRules) =>
    highlightSql(
      shownAsStored.map((field) => currentText(field, alias, rules)),
      index,
    );
}

function canRead(caller: Caller, root: Entity, field: SearchField): boolean {
  const isOpen = ({ source, name }: Relation) => caller.view(source).byProperty.get(name)!.readable;
  return field.relations.every(isOpen) && memberOf(caller, root, field).readable;
}

function memberOf(caller: Caller, root: Entity, { relations, field }: SearchField) {
  return caller.view(relations.at(-1)?.target ?? root).of(field);
}

function entitiesAlong(relation: Relation): Entity[] {
  return relation.kind === 'manyToMany' ? [relation.through.entity, relation.target] : [relation.target];
}
