// What a sync could mend and what it could not, for the schema check, which must neither throw nor suggest SQL that fails.
import { ResourceError } from '../errors/resource-error.js';
import { quoteName } from '../sql/sql.js';
import type { DdlSession } from './ddl-session.js';
import { partsOfLiveTable } from './live-table.js';
import { withDependants } from './remove-views.js';
import type { SavedView } from './saved-views.js';
import { readStoredViews, type StoredViews } from './stored-views.js';
import { needsOnlyTriggers, planSync } from './sync-views.js';
import type { DeclaredView } from './view-registry.js';
import { stateOf, type ViewState } from './view-state.js';

export interface ReviewedView {
  readonly view: DeclaredView;
  readonly state: ViewState;
  readonly lacksPartitions: boolean;
  /** Why no statement can mend it, in a sentence. */
  readonly obstacle: string | undefined;
  /** The sources of a search index whose row security holds for its owner, who then cannot index all of their rows. */
  readonly hiddenSources: readonly string[];
}

export interface ViewReview {
  readonly views: readonly ReviewedView[];
  /** Mends the missing and changed views that have no obstacle. */
  readonly mend: readonly string[];
  /** Then the outdated ones. */
  readonly update: readonly string[];
}

// Other views are known already. What goes with the view itself, and the triggers of a live table, are no obstacle.
const OTHER_DEPENDANTS = `
  SELECT DISTINCT pg_describe_object(d.classid, d.objid, d.objsubid) AS name
  FROM pg_class v JOIN pg_depend d
    ON (d.refclassid, d.refobjid) IN (('pg_class'::regclass, v.oid), ('pg_type'::regclass, v.reltype))
  WHERE v.oid = ANY ($1::oid[]) AND d.deptype = 'n' AND d.classid NOT IN ('pg_rewrite'::regclass, 'pg_trigger'::regclass)
    AND NOT EXISTS (SELECT FROM pg_depend own
      WHERE (own.classid, own.objid, own.refobjid) = (d.classid, d.objid, v.oid) AND own.deptype = 'a')
  ORDER BY 1`;

const HIDDEN_SOURCES = `
  SELECT source.relname AS name FROM pg_class source, pg_class reader JOIN pg_roles owner ON owner.oid = reader.relowner
  WHERE reader.oid = to_regclass($1) AND source.oid = ANY ($2::text[]::regclass[]) AND source.relrowsecurity
    AND NOT (owner.rolsuper OR owner.rolbypassrls)
    AND (source.relforcerowsecurity OR NOT pg_has_role(owner.oid, source.relowner, 'USAGE'))
  ORDER BY 1`;

/** `declared` are in dependency order. */
export async function reviewViews(
  session: DdlSession,
  declared: readonly DeclaredView[],
  lost: readonly SavedView[],
): Promise<ViewReview> {
  const stored = await readStoredViews(session, declared);
  const views: ReviewedView[] = [];
  for (const view of declared) {
    const found = stored.byId.get(stored.idOf(view.table));
    const [state, lacksPartitions] = [stateOf(view, found), found?.coverage === 'lacks partitions'];
    const obstacle = await obstacleTo(session, { view, state }, stored, views);
    views.push({
      view,
      state,
      lacksPartitions,
      obstacle,
      hiddenSources: await hiddenSources(session, view, stored),
    });
  }

  const mendable = (...states: ViewState[]) =>
    views.filter(({ state, obstacle }) => states.includes(state) && !obstacle).map(({ view }) => view);
  const plan = async (chosen: DeclaredView[]) =>
    chosen.length > 0 ? (await planSync(session, chosen, { lost })).map(({ sql }) => sql) : [];
  return {
    views,
    mend: [
      ...(await missingSchemas(session, mendable('missing'))),
      ...(await plan(mendable('missing', 'changed'))),
    ],
    update: await plan(mendable('outdated')),
  };
}

async function obstacleTo(
  session: DdlSession,
  { view, state }: Pick<ReviewedView, 'view' | 'state'>,
  stored: StoredViews,
  earlier: readonly ReviewedView[],
): Promise<string | undefined> {
  if (state === 'current' || state === 'unmanaged' || needsOnlyTriggers(view, stored)) return undefined;
  if (!view.managed) return 'It has `managed: false`, so create it in a migration.';
  const reads = view.reads.map(stored.idOf);
  const stuck = earlier.find((other) => other.obstacle && reads.includes(stored.idOf(other.view.table)));
  if (stuck) return `It reads "${stuck.view.table.name}", which must be mended first.`;
  if (state === 'missing') return undefined;

  let oids: number[];
  try {
    oids = withDependants(stored, [stored.byId.get(stored.idOf(view.table))!]).map(({ oid }) => oid);
  } catch (error) {
    if (error instanceof ResourceError) return error.message;
    throw error;
  }
  const others = (await session.select<{ name: string }>(OTHER_DEPENDANTS, [oids])).map(({ name }) => name);
  return others.length > 0
    ? `It cannot be rebuilt until these are dropped: ${others.join(', ')}.`
    : undefined;
}

async function hiddenSources(
  session: DdlSession,
  view: DeclaredView,
  { byId, idOf }: StoredViews,
): Promise<string[]> {
  const found = byId.get(idOf(view.table));
  if (view.kind !== 'search' || !found?.managed) return [];
  const reader = found.coverage ? partsOfLiveTable(found.table).source : found.id;
  return (await session.select<{ name: string }>(HIDDEN_SOURCES, [reader, found.reads])).map(
    ({ name }) => name,
  );
}

async function missingSchemas(session: DdlSession, views: readonly DeclaredView[]): Promise<string[]> {
  const schemas = [...new Set(views.flatMap(({ table }) => table.schema ?? []))];
  if (schemas.length === 0) return [];
  const missing = await session.select<{ name: string }>(
    'SELECT unnest($1::text[]) AS name EXCEPT SELECT nspname FROM pg_namespace',
    [schemas],
  );
  return missing.map(({ name }) => `CREATE SCHEMA IF NOT EXISTS ${quoteName(name)}`);
}
