import { tableName } from '../sql/sql.js';
import type { Step } from './ddl-session.js';
import { INDEX_MARKER, markerOf } from './marker.js';
import type { SavedView, StoredView } from './stored-views.js';
import type { ViewDefinition } from './view-definition.js';

type Blueprint = Pick<
  SavedView,
  'id' | 'materialized' | 'populated' | 'select' | 'comment' | 'ownIndexes' | 'additions'
>;

/** Creates a view from its definition, with what was added by hand to the one that it replaces. */
export function createSteps(id: string, definition: ViewDefinition, replaced: SavedView | undefined): Step[] {
  const { table, materialized, populate, select, indexes } = definition;
  return restoreSteps({
    id,
    materialized,
    select,
    populated: populate,
    comment: markerOf(definition),
    ownIndexes: indexes.map(({ name, sql }) => ({ id: tableName({ table: { ...table, name } }), sql })),
    additions: replaced?.additions ?? [],
  });
}

/** Creates a view as it was. */
export function restoreSteps(view: Blueprint): Step[] {
  const { id, materialized, populated, select, comment, ownIndexes, additions } = view;
  const statements = [
    // The SELECT may end in a line comment.
    `CREATE ${kindOf(view)} ${id} AS\n${select}${materialized && !populated ? '\nWITH NO DATA' : ''}`,
    `COMMENT ON ${kindOf(view)} ${id} IS '${comment!.replaceAll("'", "''")}'`,
    ...ownIndexes.flatMap((index) => [index.sql, `COMMENT ON INDEX ${index.id} IS '${INDEX_MARKER}'`]),
    ...additions,
    ...(materialized && populated ? [`ANALYZE ${id}`] : []),
  ];
  return statements.map((sql) => ({ view: id, sql }));
}

/** `views` are in dependency order. */
export function dropSteps(views: readonly StoredView[]): Step[] {
  return views.toReversed().map((view) => ({ view: view.id, sql: `DROP ${kindOf(view)} ${view.id}` }));
}

function kindOf({ materialized }: Pick<StoredView, 'materialized'>): string {
  return materialized ? 'MATERIALIZED VIEW' : 'VIEW';
}
