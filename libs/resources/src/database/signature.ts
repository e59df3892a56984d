import type { Entity } from '../catalog/entity.js';
import type { Cells } from '../sql/send.js';
import { join, raw, type Sql, sql, tableName } from '../sql/sql.js';
import type { RealTable, RealTables } from './real-table.js';

/**
 * The entities' tables as `t`, each with its `wanted.place` in the list, from 1. A name without a schema is found on the
 * search path. `to_regclass` would fail on a schema that the role may not use.
 */
export function tablesOf(entities: readonly Entity[]): Sql {
  const schemas = entities.map(({ table }) => table.schema ?? '');
  // The subqueries hide the number of tables. Knowing it, the planner would spend seconds on JIT compilation.
  return sql`
    unnest((SELECT ${schemas}::name[]), (SELECT ${entities.map(({ table }) => table.name)}::name[]))
      WITH ORDINALITY AS wanted (schema, name, place)
    JOIN pg_class t ON t.oid = CASE WHEN wanted.schema = '' THEN to_regclass(quote_ident(wanted.name))::oid ELSE (
      SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.relname = wanted.name AND n.nspname = wanted.schema) END`;
}

// A change to a row of the catalog gives it a new `xmin`. A foreign key has triggers at both of its ends.
const catalogs = {
  columns: 'pg_attribute WHERE attrelid',
  triggers: 'pg_trigger WHERE tgrelid',
  indexes: 'pg_index WHERE indrelid',
  rules: 'pg_rewrite WHERE ev_class',
  partitions: 'pg_inherits WHERE inhparent',
};

export type TableAspect = keyof typeof catalogs;

const aspects = Object.keys(catalogs) as TableAspect[];

function versionOf(aspect: TableAspect, table: Sql): Sql {
  return sql`(SELECT coalesce(sum(xmin::text::bigint), 0)::text FROM ${raw(catalogs[aspect])} = ${table})`;
}

// Statements name these types in casts, and renaming one leaves the table's own rows in the catalog as they were.
const OWN_TYPES = raw(`(SELECT sum(hashtext(typnamespace::regnamespace::text || '.' || typname))
  FROM pg_type WHERE oid = ANY (ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = t.oid AND atttypid >= 16384)))`);

/** Of the `pg_class` row `t`: the version of each aspect, the names of its own types, and what the role may do with the table. */
export const SIGNATURE = sql`concat_ws(' ', ${join(aspects.map((aspect) => versionOf(aspect, raw('t.oid'))))},
  ${OWN_TYPES}, t.oid, t.relrowsecurity, row_security_active(t.oid), has_any_column_privilege(t.oid, 'UPDATE'),
  CASE WHEN NOT has_table_privilege(t.oid, 'SELECT') THEN current_user END)`;

/** A condition that holds while `table` still describes the entity's table. Asking about one aspect is quicker. */
export function isAsDescribed(entity: Entity, { signature }: RealTable, aspect?: TableAspect): Sql {
  const table = sql`${tableName(entity)}::regclass`;
  return aspect
    ? sql`${versionOf(aspect, table)} = ${signature.split(' ')[aspects.indexOf(aspect)]!}`
    : sql`(SELECT ${SIGNATURE} FROM pg_class t WHERE t.oid = ${table}) = ${signature}`;
}

export function signaturesSql(entities: readonly Entity[]): Sql {
  return sql`SELECT wanted.place::int, ${SIGNATURE} FROM ${tablesOf(entities)}`;
}

/** The entities whose tables, by the rows of `signaturesSql`, are no longer as described. */
export function changedAmong(
  tables: RealTables,
  entities: readonly Entity[],
  rows: readonly Cells[],
): Entity[] {
  const signatures = new Map(rows as [number, string][]);
  return entities.filter((entity, index) => signatures.get(index + 1) !== tables.get(entity)?.signature);
}
