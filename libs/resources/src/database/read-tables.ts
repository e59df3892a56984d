import type { Entity } from '../catalog/entity.js';
import type { Session } from '../sql/session.js';
import { raw, sql } from '../sql/sql.js';
import { RealTypes } from './read-types.js';
import {
  type KeySource,
  makesRandomUuid,
  type RealColumn,
  type RealTable,
  type RealTables,
} from './real-table.js';
import { SIGNATURE, tablesOf } from './signature.js';
import { assignedColumns, leavesAlone } from './trigger-source.js';

interface ColumnRow {
  readonly name: string;
  readonly definition: string;
  readonly typeId: number;
  readonly modifier: number;
  readonly readable: boolean;
  readonly leadsIndex: boolean;
  readonly leadsPartialIndex: boolean;
  readonly filledBy: RealColumn['filledBy'] | null;
  readonly looseCollation: string | null;
  readonly expression: string | null;
  readonly sequence: number | null;
  readonly isAlways: boolean;
}

interface TableRow extends Omit<RealTable, 'columns'> {
  readonly columns: readonly ColumnRow[];
  readonly lowering: string;
  /** The source and the arguments of the triggers that can alter a new row. */
  readonly insertTriggers: string | null;
  /** The source of each trigger that can alter a new or an updated row, or null if it is not in PL/pgSQL. */
  readonly rowTriggers: readonly (string | null)[];
}

/** It reads only the catalog, and needs no rights, so it cannot fail a caller's transaction. */
export async function readRealTables(session: Session, entities: readonly Entity[]): Promise<RealTables> {
  const found = await session.run(
    sql`SELECT wanted.place::int, ${TABLE}::text FROM ${tablesOf(entities)} ${FAMILY}`,
  );
  if (found.length === 0) return new Map();
  const rows = found.map(
    ([place, row]) => [entities[(place as number) - 1]!, JSON.parse(row as string) as TableRow] as const,
  );
  const typeIds = new Set(rows.flatMap(([, { columns }]) => columns.map(({ typeId }) => typeId)));
  const types = await RealTypes.read(session, [...typeIds]);
  return new Map(rows.map(([entity, row]) => [entity, tableFrom(row, types)]));
}

function tableFrom(
  { columns, lowering, insertTriggers, rowTriggers, ...table }: TableRow,
  types: RealTypes,
): RealTable {
  const assigned = assignedColumns(insertTriggers ?? '');
  // Once several keys are drawn, a sequence's last value is no longer that of the row at hand.
  const readsSequence = [...columns.map(({ expression }) => expression), ...rowTriggers].some((text) =>
    /\b(currval|lastval)\b/i.test(text ?? ''),
  );
  const described = columns.map(
    ({
      name,
      definition,
      typeId,
      modifier,
      readable,
      leadsIndex,
      leadsPartialIndex,
      filledBy,
      looseCollation,
      ...made
    }): RealColumn => ({
      name,
      definition,
      type: types.describe(typeId, modifier),
      readable,
      leadsIndex,
      leadsPartialIndex,
      filledBy:
        filledBy ?? (types.hasDefault(typeId) ? 'default' : assigned.has(name) ? 'trigger' : undefined),
      keepsValue:
        table.kind === 'table' &&
        filledBy !== 'generated' &&
        rowTriggers.every((text) => leavesAlone(text, name)),
      source: readsSequence ? undefined : sourceOf(made),
      looseCollation: looseCollation ?? undefined,
      lowering,
    }),
  );
  return { ...table, columns: new Map(described.map((column) => [column.name, column])) };
}

function sourceOf({
  expression,
  sequence,
  isAlways,
}: Pick<ColumnRow, 'expression' | 'sequence' | 'isAlways'>): KeySource | undefined {
  if (sequence !== null && (expression === null || /^nextval\('[^']+'::regclass\)$/.test(expression)))
    return { sequence, isAlways };
  if (expression === 'uuidv7()') return { uuid: expression };
  return makesRandomUuid(expression ?? '') ? { uuid: 'gen_random_uuid()' } : undefined;
}

/** `family.ids` are the table, its partitions and, for a view, the tables that it reads: all whose triggers can fire. */
const FAMILY = raw(`CROSS JOIN LATERAL (
  WITH RECURSIVE members (id) AS (
    SELECT t.oid
    UNION
    SELECT unnest(ARRAY(SELECT inhrelid FROM pg_inherits WHERE inhparent = id) || ARRAY(
      SELECT refobjid FROM pg_rewrite r JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid
      WHERE ev_class = id AND ev_type = '1' AND refclassid = 'pg_class'::regclass)) FROM members)
  SELECT array_agg(id) AS ids FROM members) family`);

const filler = (attribute: string) => `CASE WHEN ${attribute}.attgenerated <> '' THEN 'generated'
  WHEN ${attribute}.attidentity <> '' THEN 'identity' WHEN ${attribute}.atthasdef THEN 'default' END`;

// The catalog does not say which column a view's column shows, so one of the same name is taken for it.
// The column that holds an ICU locale was renamed in PostgreSQL 15 and again in 17.
const COLUMNS = `
  SELECT json_build_object(
    'name', a.attname, 'typeId', a.atttypid::bigint, 'modifier', a.atttypmod, 'readable', has_column_privilege(t.oid, a.attnum, 'SELECT'),
    'definition', format_type(a.atttypid, a.atttypmod),
    'leadsIndex', EXISTS (
      SELECT FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam
      WHERE i.indrelid = t.oid AND i.indkey[0] = a.attnum AND i.indcollation[0] = a.attcollation
        AND i.indisvalid AND i.indpred IS NULL AND m.amname = 'btree'),
    'leadsPartialIndex', EXISTS (SELECT FROM pg_index WHERE indrelid = t.oid AND indkey[0] = a.attnum AND indpred IS NOT NULL),
    'filledBy', coalesce(${filler('a')}, CASE WHEN t.relkind = 'v' THEN (
      SELECT max(${filler('b')}) FROM pg_attribute b WHERE b.attrelid = ANY (family.ids) AND b.attname = a.attname) END),
    'expression', (SELECT pg_get_expr(adbin, 0) FROM pg_attrdef WHERE adrelid = t.oid AND adnum = a.attnum AND a.attgenerated = ''),
    'isAlways', a.attidentity = 'a',
    'sequence', CASE WHEN a.attidentity <> '' THEN (
      SELECT min(objid::bigint) FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND refobjid = t.oid
        AND refobjsubid = a.attnum AND classid = 'pg_class'::regclass AND deptype = 'i')
    WHEN a.atthasdef AND a.attgenerated = '' THEN (
      SELECT min(refobjid::bigint) FROM pg_attrdef d JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = d.oid
      WHERE adrelid = t.oid AND adnum = a.attnum AND refclassid = 'pg_class'::regclass AND refobjid <> t.oid) END,
    'looseCollation', (
      SELECT coalesce(to_json(c) ->> 'colllocale', to_json(c) ->> 'colliculocale', c.collcollate::text)
      FROM pg_collation c WHERE c.oid = a.attcollation AND NOT c.collisdeterministic))
  FROM pg_attribute a WHERE a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`;

const columnNames = (table: string, numbers: string) => `ARRAY(
  SELECT (SELECT attname FROM pg_attribute WHERE attrelid = ${table} AND attnum = part.number)
  FROM unnest(${numbers}) WITH ORDINALITY AS part (number, place) ORDER BY part.place)`;

const UNIQUE_INDEXES = `
  SELECT json_build_object(
    'name', (SELECT relname FROM pg_class WHERE oid = i.indexrelid), 'primary', i.indisprimary,
    'condition', pg_get_expr(i.indpred, i.indrelid), 'deferrable', NOT i.indimmediate,
    'nullsAreEqual', coalesce((to_json(i) ->> 'indnullsnotdistinct')::boolean, false),
    'columns', ${columnNames('t.oid', '(i.indkey::smallint[])[0:i.indnkeyatts - 1]')})
  FROM pg_index i WHERE i.indrelid = t.oid AND i.indisunique AND i.indisvalid ORDER BY i.indexrelid`;

const action = (code: string) => `CASE ${code} WHEN 'a' THEN 'NO ACTION' WHEN 'r' THEN 'RESTRICT'
  WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' ELSE 'SET DEFAULT' END`;

// A partition's copy of a key says nothing new.
const REFERENCED_BY = `
  SELECT json_build_object(
    'name', k.conname, 'onDelete', ${action('k.confdeltype')}, 'onUpdate', ${action('k.confupdtype')},
    'deferrable', k.condeferrable,
    'table', (
      SELECT json_build_object('id', c.oid::bigint, 'schema', n.nspname, 'name', c.relname)
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = k.conrelid),
    'columns', ${columnNames('k.conrelid', 'k.conkey')}, 'targetColumns', ${columnNames('t.oid', 'k.confkey')})
  FROM pg_constraint k
  WHERE k.oid = ANY (ARRAY(SELECT tgconstraint FROM pg_trigger WHERE tgrelid = t.oid)) AND k.confrelid = t.oid
    AND (k.conparentid = 0 OR t.relispartition)
  ORDER BY k.conname`;

// The bits of `pg_trigger.tgtype`.
const [FOR_EACH_ROW, BEFORE, INSERT, DELETE, UPDATE, INSTEAD] = [1, 2, 4, 8, 16, 64];
const UPDATABLE = 4;

const triggersBefore = (event: number) =>
  `tgrelid = ANY (family.ids) AND tgtype & ${event} <> 0 AND tgtype & ${BEFORE | INSTEAD} <> 0`;
const hasRule = (event: 'update' | 'delete') =>
  `EXISTS (SELECT FROM pg_rewrite WHERE ev_class = ANY (family.ids) AND is_instead AND ev_type = '${event === 'update' ? 2 : 4}')`;

// A view reaches its tables with its owner's rights, unless it is told to use the caller's.
const MAY_UPDATE_SOURCES = `(
  SELECT bool_and(CASE WHEN t.reloptions::text ~* 'security_invoker=(t|on|y|1)' THEN has_any_column_privilege(id, 'UPDATE')
    ELSE has_any_column_privilege(t.relowner, id, 'UPDATE') END)
  FROM unnest(family.ids) AS id WHERE NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = id))`;

// In another encoding the letters may not exist.
const LOWERING = `CASE getdatabaseencoding() WHEN 'UTF8' THEN lower(convert_from(decode('c389cea3', 'hex'), getdatabaseencoding()) COLLATE "default") ELSE '' END`;

// A trigger function that serves many tables, such as tsvector_update_trigger, is given its column as the first argument.
const TABLE = sql`json_build_object('signature', ${SIGNATURE}, ${raw(`
  'id', t.oid::bigint, 'name', t.relname, 'schema', (SELECT nspname FROM pg_namespace WHERE oid = t.relnamespace),
  'kind', CASE t.relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialized view' ELSE 'table' END,
  'columns', ARRAY(${COLUMNS}), 'uniqueIndexes', ARRAY(${UNIQUE_INDEXES}), 'referencedBy', ARRAY(${REFERENCED_BY}),
  'parts', ARRAY(SELECT relname FROM pg_class WHERE oid = ANY (family.ids) AND oid <> t.oid),
  'rowSecurity', json_build_object('enabled', t.relrowsecurity, 'applies', row_security_active(t.oid)),
  'lowering', ${LOWERING},
  'mayUpdate', has_any_column_privilege(t.oid, 'UPDATE'), 'maySelectAll', has_table_privilege(t.oid, 'SELECT'),
  'hasLockableRows', CASE t.relkind
    WHEN 'v' THEN pg_relation_is_updatable(t.oid, false) & ${UPDATABLE} <> 0 AND NOT ${hasRule('update')} AND ${MAY_UPDATE_SOURCES}
    ELSE t.relkind <> 'm' END,
  'hasDeleteRule', ${hasRule('delete')}, 'hasUpdateRule', ${hasRule('update')},
  'divertsDeletes', ${hasRule('delete')} OR EXISTS (SELECT FROM pg_trigger WHERE ${triggersBefore(DELETE)}),
  'watchesColumns', EXISTS (SELECT FROM pg_trigger WHERE tgrelid = ANY (family.ids) AND tgattr::text <> ''),
  'refusesUnnamedRows', t.relkind = 'v' OR EXISTS (
    SELECT FROM pg_trigger WHERE tgrelid = ANY (family.ids) AND tgtype & ${FOR_EACH_ROW} <> 0 AND NOT tgisinternal
      AND (SELECT prosrc ILIKE '%raise%' FROM pg_proc WHERE oid = tgfoid)),
  'hasWritingTriggers', EXISTS (
    SELECT FROM pg_trigger WHERE tgrelid = ANY (family.ids) AND tgtype & ${FOR_EACH_ROW} <> 0 AND NOT tgisinternal
      AND (SELECT prosrc ~* 'update([[:space:]]+[^[:space:];]+){1,4}[[:space:]]+set[[:space:]]' FROM pg_proc WHERE oid = tgfoid)),
  'isPlain', t.relkind = 'r' AND NOT t.relhassubclass AND NOT EXISTS (SELECT FROM pg_rewrite WHERE ev_class = t.oid)
    AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = t.oid AND NOT tgisinternal),
  'skipsRows', EXISTS (
    SELECT FROM pg_trigger WHERE ${triggersBefore(UPDATE)} AND tgtype & ${FOR_EACH_ROW} <> 0
      AND (SELECT prosrc !~* 'return' OR prosrc ~* 'return[[:space:]]+null' FROM pg_proc WHERE oid = tgfoid)),
  'rowTriggers', ARRAY(
    SELECT (SELECT prosrc FROM pg_proc WHERE oid = tgfoid AND prolang = (SELECT oid FROM pg_language WHERE lanname = 'plpgsql'))
    FROM pg_trigger WHERE ${triggersBefore(INSERT | UPDATE)} AND tgtype & ${FOR_EACH_ROW} <> 0),
  'insertTriggers', (
    SELECT string_agg((SELECT prosrc FROM pg_proc WHERE oid = tgfoid)
      || ' new."' || split_part(encode(tgargs, 'escape'), chr(92) || '000', 1) || '" :=', ' ')
    FROM pg_trigger WHERE ${triggersBefore(INSERT)})`)})`;
