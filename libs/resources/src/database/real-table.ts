// What the database itself says of the entities' tables. A migration can outdate it, so whatever could store a wrong
// row by it checks its signature.
import type { Entity, Field } from '../catalog/entity.js';

/** An entity whose table does not exist has no entry. */
export type RealTables = ReadonlyMap<Entity, RealTable>;

export interface RealTable {
  readonly id: number;
  readonly schema: string;
  readonly name: string;
  /** A partitioned or foreign table is a `table`. */
  readonly kind: 'table' | 'view' | 'materialized view';
  /** Differs whenever anything here does. */
  readonly signature: string;
  readonly columns: ReadonlyMap<string, RealColumn>;
  readonly uniqueIndexes: readonly UniqueIndex[];
  /** The foreign keys that point at this table, from any table. */
  readonly referencedBy: readonly RealForeignKey[];
  /** The names of its partitions, or of the tables that a view reads, which the server speaks of in its errors. */
  readonly parts: readonly string[];
  readonly rowSecurity: {
    readonly enabled: boolean;
    /** Whether the policies bind the role that asked. */
    readonly applies: boolean;
  };
  /** Whether the role may update any column, as a row lock demands. */
  readonly mayUpdate: boolean;
  /** Whether the role may select from the table as a whole, as its system columns demand. */
  readonly maySelectAll: boolean;
  /** False for a view that only triggers or rules can update. */
  readonly hasLockableRows: boolean;
  /** A trigger or a rule can do something else in place of a delete. */
  readonly divertsDeletes: boolean;
  /** A rule stands in for such a statement, which then need not be able to return rows. */
  readonly hasDeleteRule: boolean;
  readonly hasUpdateRule: boolean;
  /** It has an `UPDATE OF` trigger, which fires for each column that a statement names. */
  readonly watchesColumns: boolean;
  /** A trigger or a view's CHECK OPTION can refuse a row, in an error that does not say which. */
  readonly refusesUnnamedRows: boolean;
  /** A trigger for each row has an UPDATE in it. */
  readonly hasWritingTriggers: boolean;
  /** A trigger may pass over a row, as one does that suppresses updates which change nothing. */
  readonly skipsRows: boolean;
  /** An ordinary table without triggers or rules, on which a statement does just what it says. */
  readonly isPlain: boolean;
}

export interface RealColumn {
  readonly name: string;
  readonly type: RealType;
  /** Its type in full, as in `numeric(8,2)`. */
  readonly definition: string;
  /** Whether the role may select it. */
  readonly readable: boolean;
  /** Whether a B-tree index on all rows begins with it. */
  readonly leadsIndex: boolean;
  readonly leadsPartialIndex: boolean;
  /** What gives it a value in a row that is inserted without one. A trigger only may. */
  readonly filledBy: 'default' | 'identity' | 'generated' | 'trigger' | undefined;
  /** No trigger can give it another value than a statement does. */
  readonly keepsValue: boolean;
  /** Where its values come from, if they can be drawn before their rows are inserted. */
  readonly source: KeySource | undefined;
  /** The ICU locale of a collation under which different texts can be equal. */
  readonly looseCollation: string | undefined;
  /** What `lower` makes of `ÉΣ` in this database. */
  readonly lowering: string;
}

/** A sequence by its OID, or the call of a built-in function that makes a UUID. */
export type KeySource = { readonly sequence: number; readonly isAlways: boolean } | { readonly uuid: string };

/** A type, with any domains around it taken off. */
export interface RealType {
  /** As in `pg_type`, such as `int4` or `_text`. */
  readonly name: string;
  /** As it can stand in a cast. It has no length, since a cast would cut a value short where a column refuses it. */
  readonly cast: string;
  /** `atttypmod`, which holds a length or a precision, or -1. */
  readonly modifier: number;
  readonly form: 'scalar' | 'enum' | 'array' | 'range' | 'composite';
  readonly element: RealType | undefined;
  readonly isDomain: boolean;
  /** Whether it has an order to sort by. */
  readonly ordered: boolean;
}

export interface UniqueIndex {
  readonly name: string;
  /** Null stands for an expression. */
  readonly columns: readonly (string | null)[];
  readonly primary: boolean;
  /** The WHERE of a partial index, in SQL. */
  readonly condition: string | null;
  readonly deferrable: boolean;
  /** Under `NULLS NOT DISTINCT`, a null equals another. */
  readonly nullsAreEqual: boolean;
}

export type KeyAction = 'NO ACTION' | 'RESTRICT' | 'CASCADE' | 'SET NULL' | 'SET DEFAULT';

export interface RealForeignKey {
  readonly name: string;
  /** The table that holds the key. Its `id` is that of an entity's `RealTable`, if an entity maps it. */
  readonly table: Pick<RealTable, 'id' | 'schema' | 'name'>;
  readonly columns: readonly string[];
  readonly targetColumns: readonly string[];
  readonly onDelete: KeyAction;
  readonly onUpdate: KeyAction;
  readonly deferrable: boolean;
}

export function realColumn(table: RealTable | undefined, field: Field): RealColumn | undefined {
  return table && (table.columns.get(field.column) ?? table.columns.get(storedName(field)));
}

/** The fields that a write loads: all but those that it can do without and the role may not read, such as a password. */
export function loadableFields(entity: Entity, table: RealTable | undefined): readonly Field[] {
  const isHidden = (field: Field) => realColumn(table, field)?.readable === false;
  if (!entity.columns.some(isHidden)) return entity.columns;
  const needed = [
    ...entity.key,
    entity.version,
    entity.deletedAt,
    ...entity.peers.flatMap(({ foreignKeys }) => foreignKeys.flatMap((key) => [key.field, key.targetField])),
  ];
  return entity.columns.filter((field) => !isHidden(field) || needed.includes(field));
}

const LONGEST_NAME = 63;

/** A column's name as PostgreSQL keeps it: cut to 63 bytes, at a whole character. */
export function storedName({ column }: Pick<Field, 'column'>): string {
  return column.slice(0, new TextEncoder().encodeInto(column, new Uint8Array(LONGEST_NAME)).read);
}

/** The type under which a column's values can be read from text. Any integer fits, should the column be widened. */
export function castOf({ type }: RealColumn): string {
  return /^int[248]$/.test(type.name) ? 'bigint' : type.cast;
}

export function makesRandomUuid(expression: string): boolean {
  return /^(\w+\.)?(gen_random_uuid|uuid_generate_v4|uuidv4)\(\)$/i.test(expression.trim());
}
