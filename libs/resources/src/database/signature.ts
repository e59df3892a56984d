import type { Entity } from '../catalog/entity.js';
import { raw, type Sql, sql, tableName } from '../sql/sql.js';
import type { RealTable } from './real-table.js';

/**
 * The entities' tables as `t`, each with its `wanted.place` in the list, from 1. A name without a schema is found on the
 * search path. `to_regclass` would fail on a schema that the role may not use.
 */
export function tablesOf(entities: readonly Entity[]): Sql {
  const schemas = entities.map(({ table }) => table.schema ?? '');
  return sql`
    unnest(${schemas}::name[], ${entities.map(({ table }) => table.name)}::name[])
      WITH ORDINALITY AS wanted (schema, name, place)
    JOIN pg_class t ON t.oid = CASE WHEN wanted.schema = '' THEN to_regclass(quote_ident(wanted.name))::oid ELSE (
      SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.relname = wanted.name AND n.nspname = wanted.schema) END`;
}

const versions = (catalog: string, owner: string) =>
  `(SELECT sum(xmin::text::bigint) FROM ${catalog} WHERE ${owner} = t.oid)`;

/** Of the `pg_class` row `t`. A change to a catalog row gives it a new `xmin`, and a foreign key has triggers at both ends. */
export const SIGNATURE = raw(`concat_ws(' ', t.oid, t.relrowsecurity, row_security_active(t.oid),
  has_any_column_privilege(t.oid, 'UPDATE'), CASE WHEN NOT has_table_privilege(t.oid, 'SELECT') THEN current_user END,
  ${versions('pg_attribute', 'attrelid')}, ${versions('pg_trigger', 'tgrelid')},
  ${versions('pg_index', 'indrelid')}, ${versions('pg_rewrite', 'ev_class')}, ${versions('pg_inherits', 'inhparent')})`);

/** A condition that holds while `table` still describes the entity's table. */
export function isAsDescribed(entity: Entity, table: RealTable): Sql {
  return sql`(SELECT ${SIGNATURE} FROM pg_class t WHERE t.oid = ${tableName(entity)}::regclass) = ${table.signature}`;
}
