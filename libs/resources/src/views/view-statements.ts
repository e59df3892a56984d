import { quoteText } from '../sql/quote-text.js';
import { tableName } from '../sql/sql.js';
import type { Step } from './ddl-session.js';
import { createLiveTable, dropParts } from './live-table.js';
import { hasFormat, INDEX_MARKER, markerOf } from './marker.js';
import type { SavedView } from './saved-views.js';
import type { StoredView } from './stored-views.js';
import type { ViewDefinition } from './view-definition.js';

type Blueprint = Pick<
  SavedView,
  'id' | 'table' | 'kind' | 'populated' | 'select' | 'upkeep' | 'comment' | 'ownIndexes' | 'additions'
>;

/** Creates a view from its definition, with what was added by hand to the one that it replaces. */
export function createSteps(id: string, definition: ViewDefinition, replaced: SavedView | undefined): Step[] {
  const { table, materialized, populate, select, upkeep, indexes } = definition;
  return restoreSteps({
    id,
    table,
    kind: upkeep ? 'TABLE' : materialized ? 'MATERIALIZED VIEW' : 'VIEW',
    select,
    upkeep,
    populated: populate,
    comment: markerOf(definition),
    ownIndexes: indexes.map(({ name, sql }) => ({ id: tableName({ table: { ...table, name } }), sql })),
    additions: replaced?.additions ?? [],
  });
}

/** Creates a view as it was. A live one that had lost its functions stays away until views are synced. */
export function restoreSteps(view: Blueprint): Step[] {
  const { id, table, kind, populated, select, upkeep, comment, ownIndexes, additions } = view;
  if (kind === 'TABLE' && !upkeep) return [];
  // The SELECT may end in a line comment.
  const data = kind === 'MATERIALIZED VIEW' && !populated ? '\nWITH NO DATA' : '';
  const creation = upkeep
    ? stepsOn(id, createLiveTable(table, select, upkeep))
    : [{ view: id, sql: `CREATE ${kind} ${id} AS\n${select}${data}`, withoutJit: hasFormat(comment!) }];
  return [
    ...creation,
    ...stepsOn(id, [
      `COMMENT ON ${kind} ${id} IS ${quoteText(comment!)}`,
      ...ownIndexes.flatMap((index) => [index.sql, `COMMENT ON INDEX ${index.id} IS '${INDEX_MARKER}'`]),
    ]),
    ...additionSteps(id, additions),
    ...stepsOn(id, kind !== 'VIEW' && populated ? [`ANALYZE ${id}`] : []),
  ];
}

/** PostgreSQL names the column that is gone, but not the index, grant or policy that needs it. */
export function additionSteps(view: string, additions: readonly string[]): Step[] {
  return additions.map((sql) => ({
    view,
    sql,
    hint: `This was added to the view by hand, and cannot be put back. Remove it first: ${sql}`,
  }));
}

/** `views` are in dependency order. */
export function dropSteps(views: readonly StoredView[]): Step[] {
  return views
    .toReversed()
    .flatMap(({ id, table, kind }) =>
      stepsOn(id, [...(kind === 'TABLE' ? dropParts(table) : []), `DROP ${kind} ${id}`]),
    );
}

export function stepsOn(view: string, statements: readonly string[]): Step[] {
  return statements.map((sql) => ({ view, sql }));
}
