import type { Transaction } from 'sequelize';
import { declarationError } from '../errors/resource-error.js';
import { tableName } from '../sql/sql.js';
import { type DdlSession, withDdlSession } from './ddl-session.js';
import { partsOfLiveTable } from './live-table.js';
import type { DeclaredView } from './view-registry.js';

const STATE = `
  SELECT relkind = 'r' AS live, relispopulated AS populated, EXISTS (
    SELECT FROM pg_index WHERE indrelid = pg_class.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
  ) AS keyed
  FROM pg_class WHERE oid = to_regclass($1) AND relkind IN ('m', 'r')`;

const FIRST_SCHEMA = `
  SELECT nspname AS schema FROM unnest($1::text[]) WITH ORDINALITY AS path (name, place)
  JOIN pg_namespace ON pg_namespace.oid = to_regnamespace(name) JOIN pg_class ON relnamespace = pg_namespace.oid
  WHERE relname = $2 ORDER BY place LIMIT 1`;

/**
 * Refreshes the materialized and live ones among `views` in order, each in a transaction of its own unless one is given.
 * Left undefined, `concurrently` is true wherever PostgreSQL allows it.
 */
export async function refreshViews(
  views: readonly DeclaredView[],
  {
    concurrently,
    transaction,
    searchPath,
  }: { concurrently?: boolean; transaction?: Transaction | null; searchPath?: string },
): Promise<void> {
  for (const view of views.filter(({ materialized, upkeep }) => materialized || upkeep)) {
    const { sequelize } = view.entity.connection;
    await withDdlSession(sequelize, transaction, async (session) =>
      refreshView(session, await foundOnPath(session, view, searchPath), concurrently),
    );
  }
}

/** A view knows its own sources, so only its name needs the path. */
async function foundOnPath(
  session: DdlSession,
  view: DeclaredView,
  searchPath: string | undefined,
): Promise<DeclaredView> {
  if (searchPath === undefined || view.table.schema) return view;
  const schemas = searchPath.match(/(?:"[^"]*"|[^,\s])+/g) ?? [];
  const [found] = await session.select<{ schema: string }>(FIRST_SCHEMA, [schemas, view.table.name]);
  if (!found)
    throw declarationError(view.entity.name, `No schema of the \`searchPath\` has "${view.table.name}".`);
  return { ...view, table: { ...view.table, schema: found.schema } };
}

async function refreshView(
  session: DdlSession,
  view: DeclaredView,
  concurrently: boolean | undefined,
): Promise<void> {
  const name = tableName(view);
  await session.lockViews('shared');
  // REFRESH takes its snapshot before its own lock, so one that had to wait could put older rows over newer ones.
  await session.lock(name);

  const [state] = await session.select<{ live: boolean; populated: boolean; keyed: boolean }>(STATE, [name]);
  if (!state) {
    throw declarationError(
      view.entity.name,
      `The ${view.upkeep ? 'live table' : 'materialized view'} ${name} does not exist. Create it with ${view.managed ? 'ViewService.sync() or ' : ''}a migration.`,
    );
  }
  if (state.live) return session.run([{ view: name, sql: `SELECT ${partsOfLiveTable(view.table).refill}` }]);
  if (concurrently && !state.keyed)
    throw declarationError(view.entity.name, 'A concurrent refresh needs a primary key or a unique index.');

  const mode = state.populated && state.keyed && concurrently !== false ? ' CONCURRENTLY' : '';
  await session.run([
    { view: name, sql: `REFRESH MATERIALIZED VIEW${mode} ${name}`, withoutJit: view.format !== undefined },
  ]);
}
