import type { Entity } from '../catalog/entity.js';
import { tablesOf } from '../database/signature.js';
import type { Session } from '../sql/session.js';
import { sql } from '../sql/sql.js';

/** A table as PostgreSQL's own catalog describes it. */
export interface StoredTable {
  readonly id: number | undefined;
  readonly isView: boolean;
  readonly isForeign: boolean;
  /** The columns that it or any of its partitions is partitioned by. Null stands for an expression. */
  readonly partitionKey: readonly (string | null)[];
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
  readonly isIdentity: boolean;
  readonly isGenerated: boolean;
  readonly isInherited: boolean;
  readonly sequence: string | null;
  /** A view, a policy or the like, for which PostgreSQL refuses any change of type. */
  readonly usedBy: string | null;
  /** A constraint or an index expression, which need not make sense for another kind of type. */
  readonly constrainedBy: string | null;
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
  readonly isInherited: boolean;
  /** `NOT ENFORCED` neither checks a write nor cascades. `NOT VALID` does both, but has not checked the older rows. */
  readonly isEnforced: boolean;
  readonly isValid: boolean;
  readonly deferrable: boolean;
  readonly deferred: boolean;
}

export const actions = { a: 'NO ACTION', r: 'RESTRICT', c: 'CASCADE', n: 'SET NULL', d: 'SET DEFAULT' };
type ActionCode = keyof typeof actions;

/** The tables that exist, in the detail that mending them takes. */
export async function readTables(
  session: Session,
  entities: readonly Entity[],
): Promise<Map<Entity, StoredTable>> {
  const rows = await session.run(sql`
    SELECT wanted.place::int, json_build_object(
      'id', t.oid::bigint, 'isView', t.relkind IN ('v', 'm'), 'isForeign', t.relkind = 'f',
      'partitionKey', ARRAY(${PARTITION_KEY}),
      'columns', ARRAY(${COLUMNS}), 'indexes', ARRAY(${INDEXES}), 'foreignKeys', ARRAY(${FOREIGN_KEYS}))
    FROM ${tablesOf(entities)}`);
  return new Map(rows.map(([place, table]) => [entities[(place as number) - 1]!, table as StoredTable]));
}

const PARTITION_KEY = sql`
  SELECT DISTINCT attname FROM pg_partition_tree(t.oid) JOIN pg_partitioned_table ON partrelid = relid
  CROSS JOIN unnest(partattrs::smallint[]) AS number LEFT JOIN pg_attribute ON attrelid = relid AND attnum = number
  WHERE t.relkind = 'p'`;

const DEPENDENTS = sql`pg_depend d WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = t.oid AND d.refobjsubid = a.attnum`;

const COLUMNS = sql`
  SELECT json_build_object(
    'name', a.attname, 'type', format_type(base.oid, base.modifier), 'category', base.typcategory,
    'notNull', a.attnotnull OR base.required,
    'fillsItself', a.atthasdef OR a.attidentity <> '' OR base.defaulted,
    'isIdentity', a.attidentity <> '', 'isGenerated', a.attgenerated <> '', 'isInherited', a.attinhcount > 0,
    'sequence', (
      SELECT min(d.objid::regclass::text) FROM pg_sequence, ${DEPENDENTS}
        AND d.classid = 'pg_class'::regclass AND d.objid = seqrelid),
    'usedBy', (
      SELECT min(pg_describe_object(d.classid, d.objid, d.objsubid)) FROM ${DEPENDENTS} AND (
        d.classid::regclass::text IN ('pg_rewrite', 'pg_policy', 'pg_trigger', 'pg_proc', 'pg_publication_rel')
        OR d.classid = 'pg_class'::regclass AND d.objid = t.oid AND d.objsubid > 0
        OR d.classid = 'pg_attrdef'::regclass AND d.objid IN (SELECT oid FROM pg_attrdef WHERE adrelid = t.oid AND adnum <> a.attnum))),
    'constrainedBy', (
      SELECT min(pg_describe_object(d.classid, d.objid, 0)) FROM ${DEPENDENTS} AND (
        d.classid = 'pg_constraint'::regclass AND (SELECT contype IN ('c', 'f', 'x') FROM pg_constraint WHERE oid = d.objid)
        OR d.classid = 'pg_class'::regclass AND (
          SELECT a.attnum <> ALL (indkey::smallint[]) OR indexprs IS NOT NULL FROM pg_index WHERE indexrelid = d.objid))),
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
    'isEnforced', coalesce(to_jsonb(k) -> 'conenforced', 'true'), 'isValid', k.convalidated,
    'isInherited', k.conparentid <> 0, 'deferrable', k.condeferrable, 'deferred', k.condeferred,
    'columns', ARRAY(
      SELECT attname FROM pg_attribute WHERE attrelid = t.oid AND attnum = ANY (k.conkey)
      ORDER BY array_position(k.conkey, attnum)),
    'targetColumns', ARRAY(
      SELECT attname FROM pg_attribute WHERE attrelid = k.confrelid AND attnum = ANY (k.confkey)
      ORDER BY array_position(k.confkey, attnum)))
  FROM pg_constraint k WHERE k.conrelid = t.oid AND k.contype = 'f' AND (k.conparentid = 0 OR t.relispartition) ORDER BY k.conname`;
