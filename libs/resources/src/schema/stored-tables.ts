import type { Entity, Field } from '../catalog/entity.js';
import type { Session } from '../sql/session.js';
import { sql, tableName } from '../sql/sql.js';

/** A table as PostgreSQL's own catalog describes it. */
export interface StoredTable {
  readonly id: number | undefined;
  readonly isView: boolean;
  readonly columns: readonly StoredColumn[];
  readonly indexes: readonly StoredIndex[];
  readonly foreignKeys: readonly StoredForeignKey[];
}

export interface StoredColumn {
  readonly name: string;
  /** With its modifiers, and under a domain the base type: `character varying(40)`. */
  readonly type: string;
  /** `pg_type.typcategory`: N for numbers, S for strings, D for dates, and so on. */
  readonly category: string;
  /** Of an enum, or of an array of one. */
  readonly enum: { readonly name: string; readonly labels: readonly string[] } | null;
  readonly notNull: boolean;
  readonly inPrimaryKey: boolean;
  /** It has a default, or is an identity or generated column. */
  readonly fillsItself: boolean;
  readonly sequence: string | null;
}

export interface StoredIndex {
  /** Null stands for an expression. */
  readonly columns: readonly (string | null)[];
  readonly unique: boolean;
  readonly predicate: string | null;
}

export interface StoredForeignKey {
  readonly name: string;
  readonly columns: readonly string[];
  readonly targetId: number;
  readonly targetColumns: readonly string[];
  readonly onDelete: ActionCode;
  readonly onUpdate: ActionCode;
  readonly deferrable: boolean;
  readonly deferred: boolean;
}

export const actions = { a: 'NO ACTION', r: 'RESTRICT', c: 'CASCADE', n: 'SET NULL', d: 'SET DEFAULT' };
type ActionCode = keyof typeof actions;

/** The tables that exist, by their quoted name. A name without a schema is found on the search path. */
export async function readTables(
  session: Session,
  entities: readonly Entity[],
): Promise<Map<string, StoredTable>> {
  const rows = await session.run(sql`
    SELECT wanted.name, json_build_object(
      'id', t.oid::bigint, 'isView', t.relkind NOT IN ('r', 'p'),
      'columns', ARRAY(${COLUMNS}), 'indexes', ARRAY(${INDEXES}), 'foreignKeys', ARRAY(${FOREIGN_KEYS}))
    FROM unnest(${entities.map(tableName)}::text[]) AS wanted (name)
    JOIN pg_class t ON t.oid = to_regclass(wanted.name)`);
  return new Map(rows as [string, StoredTable][]);
}

const LONGEST_NAME = 63;

/** A column's name as PostgreSQL keeps it: cut to 63 bytes, at a whole character. */
export function storedName({ column }: Pick<Field, 'column'>): string {
  return column.slice(0, new TextEncoder().encodeInto(column, new Uint8Array(LONGEST_NAME)).read);
}

const COLUMNS = sql`
  SELECT json_build_object(
    'name', a.attname, 'type', format_type(base.oid, base.modifier), 'category', base.typcategory,
    'notNull', a.attnotnull OR base.required,
    'fillsItself', a.atthasdef OR a.attidentity <> '' OR base.defaulted,
    'sequence', pg_get_serial_sequence(wanted.name, a.attname),
    'inPrimaryKey', EXISTS (
      SELECT FROM pg_constraint WHERE conrelid = t.oid AND contype = 'p' AND a.attnum = ANY (conkey)),
    'enum', (
      SELECT json_build_object('name', e.oid::regtype::text,
        'labels', ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = e.oid ORDER BY enumsortorder))
      FROM pg_type e WHERE e.oid IN (base.oid, base.typelem) AND e.typtype = 'e'))
  FROM pg_attribute a, LATERAL (
    WITH RECURSIVE chain (id, modifier, required, defaulted) AS (
      SELECT a.atttypid, a.atttypmod, false, false
      UNION ALL
      SELECT typbasetype, typtypmod, required OR typnotnull, defaulted OR typdefault IS NOT NULL
      FROM chain JOIN pg_type ON oid = id WHERE typtype = 'd')
    SELECT oid, typcategory, typelem, modifier, required, defaulted
    FROM chain JOIN pg_type ON oid = id WHERE typtype <> 'd') base
  WHERE a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
  ORDER BY a.attnum`;

const INDEXES = sql`
  SELECT json_build_object(
    'unique', i.indisunique, 'predicate', pg_get_expr(i.indpred, t.oid),
    'columns', ARRAY(
      SELECT attname FROM unnest(i.indkey::smallint[]) WITH ORDINALITY AS part (number, place)
      LEFT JOIN pg_attribute ON attrelid = t.oid AND attnum = number
      WHERE place <= i.indnkeyatts ORDER BY place))
  FROM pg_index i WHERE i.indrelid = t.oid AND i.indisvalid`;

const FOREIGN_KEYS = sql`
  SELECT json_build_object(
    'name', k.conname, 'targetId', k.confrelid::bigint, 'onDelete', k.confdeltype, 'onUpdate', k.confupdtype,
    'deferrable', k.condeferrable, 'deferred', k.condeferred,
    'columns', ARRAY(
      SELECT attname FROM pg_attribute WHERE attrelid = t.oid AND attnum = ANY (k.conkey)
      ORDER BY array_position(k.conkey, attnum)),
    'targetColumns', ARRAY(
      SELECT attname FROM pg_attribute WHERE attrelid = k.confrelid AND attnum = ANY (k.confkey)
      ORDER BY array_position(k.confkey, attnum)))
  FROM pg_constraint k WHERE k.conrelid = t.oid AND k.contype = 'f' ORDER BY k.conname`;
