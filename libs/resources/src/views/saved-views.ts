import type { DdlSession } from './ddl-session.js';
import { INDEX_MARKER } from './marker.js';
import { saveLiveParts } from './stored-live-tables.js';
import type { StoredView } from './stored-views.js';
import type { Upkeep } from './view-definition.js';

/** A stored view with all it takes to create it again. */
export interface SavedView extends StoredView {
  readonly select: string;
  readonly upkeep: Upkeep | undefined;
  /** The indexes that came from its definition. */
  readonly ownIndexes: readonly { readonly id: string; readonly sql: string }[];
  /** Statements for what was added to it by hand: options, other indexes, its owner, grants and row security. */
  readonly additions: readonly string[];
}

const GRANTEE = `CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END`;

// Default privileges are revoked first: they would give back what someone took away from this view.
const DETAILS = `
  WITH indexes AS (
    SELECT indexrelid, pg_get_indexdef(indexrelid) AS sql,
      obj_description(indexrelid, 'pg_class') IS NOT DISTINCT FROM $3 AS own
    FROM pg_index WHERE indrelid = $1 AND NOT indisprimary ORDER BY indexrelid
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
      CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END) FROM grants)
    || ARRAY(SELECT format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', $2::text) WHERE v.relrowsecurity)
    || ARRAY(SELECT format('CREATE POLICY %I ON %s AS %s FOR %s TO %s%s%s', policyname, $2::text, permissive, cmd,
      (SELECT string_agg(quote_ident(name), ', ') FROM unnest(roles) AS name),
      ' USING (' || qual || ')', ' WITH CHECK (' || with_check || ')')
      FROM pg_policies WHERE schemaname = (SELECT nspname FROM pg_namespace WHERE oid = v.relnamespace)
        AND tablename = v.relname) AS additions
  FROM pg_class v WHERE v.oid = $1`;

export async function saveViews(session: DdlSession, views: readonly StoredView[]): Promise<SavedView[]> {
  type Row = { definition: string; indexes: SavedView['ownIndexes']; additions: string[] };
  const saved: SavedView[] = [];
  for (const view of views) {
    const [row] = await session.select<Row>(DETAILS, [view.oid, view.id, INDEX_MARKER]);
    if (!row) continue;
    const live = view.kind === 'TABLE' ? await saveLiveParts(session, view.table) : undefined;
    saved.push({
      ...view,
      select: live?.select ?? row.definition,
      upkeep: live?.upkeep,
      ownIndexes: row.indexes,
      additions: [...row.additions, ...(live?.owners ?? [])],
    });
  }
  return saved;
}
