import { createHash } from 'node:crypto';
import type { TableName } from '../catalog/entity.js';
import { quoteName, tableName } from '../sql/sql.js';
import { tablesReadBy } from './tables-in-sql.js';

export interface IndexDefinition {
  readonly name: string;
  readonly sql: string;
}

/** How triggers keep a table equal to a SELECT. */
export interface Upkeep {
  readonly key: readonly string[];
  /** The tables that get triggers, with the columns by which those look rows up. */
  readonly sources: readonly { readonly table: TableName; readonly lookups: readonly string[] }[];
  /** A SELECT with the columns in which writes wait for their commit. Without it, each is taken in at once. */
  readonly pending?: string;
  /** The body of the trigger function, whose argument is the index of its source. */
  readonly follow: string;
  /** The body of the function that recomputes every row. */
  readonly refill: string;
}

/** A view as it should be, apart from any entity, so that a migration can give one too. */
export interface ViewDefinition {
  readonly table: TableName;
  readonly select: string;
  /** False for one that is only mapped, and is never created or dropped. */
  readonly managed: boolean;
  readonly materialized: boolean;
  readonly populate: boolean;
  readonly indexes: readonly IndexDefinition[];
  /** The columns that its readers rely on. */
  readonly columns: readonly string[];
  /** The tables and views that it reads directly. */
  readonly reads: readonly TableName[];
  /** Makes it live. */
  readonly upkeep: Upkeep | undefined;
  /** The name and version of the layout of its rows, where code relies on one. */
  readonly format: string | undefined;
  /** Those of the same view in earlier formats, which can still be read. */
  readonly earlierMarkers: readonly string[];
}

interface ViewParts extends Partial<Omit<ViewDefinition, 'table' | 'select' | 'earlierMarkers'>> {
  readonly key?: readonly string[];
}

const LONGEST_NAME = 63;

export function defineView(table: TableName, sql: string, parts: ViewParts): ViewDefinition {
  const { materialized = false, populate = true, key = [], indexes = [], columns = [], reads = [] } = parts;
  const select = sql.trim().replace(/\s*;$/, '');
  return {
    table,
    select,
    managed: parts.managed ?? true,
    materialized,
    populate,
    indexes: materialized && key.length > 0 ? [keyIndex(table, key), ...indexes] : indexes,
    columns,
    reads: [...tablesReadBy(select), ...reads],
    upkeep: parts.upkeep,
    format: parts.format,
    earlierMarkers: [],
  };
}

/** PostgreSQL refreshes concurrently only where it can tell rows apart. */
function keyIndex(table: TableName, key: readonly string[]): IndexDefinition {
  const name = fitName(`${table.name}_pkey`);
  const columns = key.map(quoteName).join(', ');
  return { name, sql: `CREATE UNIQUE INDEX ${quoteName(name)} ON ${tableName({ table })} (${columns})` };
}

/** PostgreSQL would cut a long name short, and so make two names one. */
export function fitName(name: string): string {
  if (Buffer.byteLength(name) <= LONGEST_NAME) return name;
  const ending = `_${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;
  const kept = [...name];
  while (Buffer.byteLength(kept.join('') + ending) > LONGEST_NAME) kept.pop();
  return kept.join('') + ending;
}

/** Equal for two spellings of one table. */
export function tableId({ schema, name }: TableName, defaultSchema = 'public'): string {
  return tableName({ table: { schema: schema ?? defaultSchema, name } });
}
