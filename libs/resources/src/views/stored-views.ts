import type { TableName } from '../catalog/entity.js';
import type { DdlSession } from './ddl-session.js';
import { partName } from './live-table.js';
import { isMarker, PART_MARKER, VIEW_PREFIX } from './marker.js';
import { type Coverage, readCoverage } from './stored-live-tables.js';
import { tableId, type ViewDefinition } from './view-definition.js';

/** A view as the database has it. A table is a live view, or else stands where a view was looked for. */
export interface StoredView {
  readonly id: string;
  readonly table: TableName;
  readonly oid: number;
  readonly kind: 'VIEW' | 'MATERIALIZED VIEW' | 'TABLE';
  readonly populated: boolean;
  readonly comment: string | null;
  readonly managed: boolean;
  readonly columns: readonly string[];
  /** The tables and views that it reads directly, and their ids. */
  readonly sources: readonly TableName[];
  readonly reads: readonly string[];
  /** Only a live view that is declared has it. */
  readonly coverage: Coverage | undefined;
}

/** All views of a database, managed or not. */
export interface StoredViews {
  readonly byId: ReadonlyMap<string, StoredView>;
  readonly idOf: (table: TableName) => string;
}

const VIEWS = `
  SELECT v.oid, n.nspname AS schema, v.relname AS name,
    CASE v.relkind WHEN 'v' THEN 'VIEW' WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'TABLE' END AS kind,
    v.relispopulated AS populated, note.description AS comment,
    ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = v.oid AND attnum > 0) AS columns,
    (SELECT coalesce(jsonb_agg(DISTINCT jsonb_build_object('schema', sn.nspname, 'name', s.relname)), '[]')
      FROM pg_rewrite r
      JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
      JOIN pg_class s ON s.oid = d.refobjid AND s.oid <> v.oid
      JOIN pg_namespace sn ON sn.oid = s.relnamespace
      WHERE r.ev_class = v.oid) AS sources
  FROM pg_class v JOIN pg_namespace n ON n.oid = v.relnamespace
    LEFT JOIN pg_description note ON note.classoid = 'pg_class'::regclass AND note.objoid = v.oid AND note.objsubid = 0
  WHERE n.nspname NOT IN ('pg_catalog', 'information_schema') AND (v.relkind IN ('v', 'm')
    OR v.relkind IN ('r', 'p', 'f') AND (starts_with(note.description, $1) OR v.relname = ANY ($2::name[])))
  ORDER BY 2, 3`;

/**
 * Whatever has the name of one of the `declared` views is among them, even a table. One that is declared as not
 * managed counts as that, whatever its marker says.
 */
export async function readStoredViews(
  session: DdlSession,
  declared: readonly ViewDefinition[] = [],
): Promise<StoredViews> {
  type Row = Pick<StoredView, 'oid' | 'kind' | 'populated' | 'comment' | 'columns' | 'sources'> & TableName;
  const [current] = await session.select<{ schema: string | null }>('SELECT current_schema() AS schema');
  const idOf = (table: TableName) => tableId(table, current!.schema ?? undefined);
  const rows = await session.select<Row>(VIEWS, [VIEW_PREFIX, declared.map(({ table }) => table.name)]);
  const parts = new Map(rows.filter(({ comment }) => comment === PART_MARKER).map((row) => [idOf(row), row]));

  const definitions = new Map(declared.map((view) => [idOf(view.table), view]));
  const byId = new Map<string, StoredView>();
  for (const { schema, name, ...row } of rows.filter((row) => !parts.has(idOf(row)))) {
    const table = { schema, name };
    const id = idOf(table);
    const managed = isMarker(row.comment) && definitions.get(id)?.managed !== false;
    const isLive = managed && row.kind === 'TABLE';
    const sources = isLive ? (parts.get(idOf(partName(table, 'source')))?.sources ?? []) : row.sources;
    const reads = sources.map(idOf);
    const coverage = isLive && definitions.has(id) ? await readCoverage(session, table, reads) : undefined;
    byId.set(id, { ...row, id, table, managed, sources, reads, coverage });
  }
  return { byId, idOf };
}
