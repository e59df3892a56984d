import type { TableName } from '../catalog/entity.js';
import type { DdlSession } from './ddl-session.js';
import { INDEX_MARKER, isMarker } from './marker.js';
import { tableId } from './view-definition.js';

/** A view as the database has it. */
export interface StoredView {
  readonly id: string;
  readonly oid: number;
  readonly materialized: boolean;
  readonly populated: boolean;
  readonly comment: string | null;
  readonly managed: boolean;
  readonly columns: readonly string[];
  /** The ids of the tables and views that it reads directly. */
  readonly reads: readonly string[];
}

/** All views of a database, managed or not. */
export interface StoredViews {
  readonly byId: ReadonlyMap<string, StoredView>;
  readonly idOf: (table: TableName) => string;
}

/** A stored view with all it takes to create it again. */
export interface SavedView extends StoredView {
  readonly select: string;
  /** The indexes that came from its definition. */
  readonly ownIndexes: readonly { readonly id: string; readonly sql: string }[];
  /** Statements for what was added to it by hand: options, other indexes, its owner and grants. */
  readonly additions: readonly string[];
}

const VIEWS = `
  SELECT v.oid, n.nspname AS schema, v.relname AS name, v.relkind = 'm' AS materialized,
    v.relispopulated AS populated, obj_description(v.oid, 'pg_class') AS comment,
    ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = v.oid AND attnum > 0) AS columns,
    (SELECT coalesce(jsonb_agg(DISTINCT jsonb_build_object('schema', sn.nspname, 'name', s.relname)), '[]')
      FROM pg_rewrite r
      JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
      JOIN pg_class s ON s.oid = d.refobjid AND s.oid <> v.oid
      JOIN pg_namespace sn ON sn.oid = s.relnamespace
      WHERE r.ev_class = v.oid) AS sources
  FROM pg_class v JOIN pg_namespace n ON n.oid = v.relnamespace
  WHERE v.relkind IN ('v', 'm') AND n.nspname NOT IN ('pg_catalog', 'information_schema')
  ORDER BY 2, 3`;

export async function readStoredViews(session: DdlSession): Promise<StoredViews> {
  type Row = Omit<StoredView, 'id' | 'managed' | 'reads'> & TableName & { sources: TableName[] };
  const [current] = await session.select<{ schema: string | null }>('SELECT current_schema() AS schema');
  const idOf = (table: TableName) => tableId(table, current!.schema ?? undefined);
  const views = (await session.select<Row>(VIEWS)).map(({ schema, name, sources, ...view }) => ({
    ...view,
    id: idOf({ schema, name }),
    managed: isMarker(view.comment),
    reads: sources.map(idOf),
  }));
  return { byId: new Map(views.map((view) => [view.id, view])), idOf };
}

const GRANTEE = `CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END`;

// Default privileges are revoked first: they would give back what someone took away from this view.
const DETAILS = `
  WITH indexes AS (
    SELECT indexrelid, pg_get_indexdef(indexrelid) AS sql,
      obj_description(indexrelid, 'pg_class') IS NOT DISTINCT FROM $3 AS own
    FROM pg_index WHERE indrelid = $1 ORDER BY indexrelid
  ), grants AS (
    SELECT '' AS columns, acl.* FROM pg_class, aclexplode(relacl) acl WHERE oid = $1 AND grantee <> relowner
    UNION ALL
    SELECT format(' (%I)', attname), acl.* FROM pg_attribute, aclexplode(attacl) acl WHERE attrelid = $1
  )
  SELECT rtrim(pg_get_viewdef(v.oid), ';') AS definition,
    (SELECT coalesce(json_agg(json_build_object('id', indexrelid::regclass::text, 'sql', sql)), '[]')
      FROM indexes WHERE own) AS indexes,
    ARRAY(SELECT format('ALTER TABLE %s SET (%s)', $2::text, setting) FROM unnest(v.reloptions) setting)
    || ARRAY(SELECT sql FROM indexes WHERE NOT own)
    || ARRAY(SELECT DISTINCT format('REVOKE ALL ON %s FROM %s', $2::text, ${GRANTEE})
      FROM pg_default_acl, aclexplode(defaclacl)
      WHERE defaclobjtype = 'r' AND pg_get_userbyid(defaclrole) = current_user AND grantee <> defaclrole)
    || ARRAY(SELECT format('ALTER TABLE %s OWNER TO %s', $2::text, v.relowner::regrole)
      WHERE pg_get_userbyid(v.relowner) <> current_user)
    || ARRAY(SELECT format('GRANT %s%s ON %s TO %s%s', privilege_type, columns, $2::text, ${GRANTEE},
      CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END) FROM grants) AS additions
  FROM pg_class v WHERE v.oid = $1`;

export async function saveViews(session: DdlSession, views: readonly StoredView[]): Promise<SavedView[]> {
  type Row = { definition: string; indexes: SavedView['ownIndexes']; additions: string[] };
  const saved: SavedView[] = [];
  for (const view of views) {
    const [row] = await session.select<Row>(DETAILS, [view.oid, view.id, INDEX_MARKER]);
    if (row)
      saved.push({ ...view, select: row.definition, ownIndexes: row.indexes, additions: row.additions });
  }
  return saved;
}
