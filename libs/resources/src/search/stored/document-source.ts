import type { TableName } from '../../catalog/entity.js';
import { quoteName, tableName } from '../../sql/sql.js';
import { type MigrationTable, toTableName } from '../../views/migration-helpers.js';
import { fitName } from '../../views/view-definition.js';
import type { SearchWeight } from '../searchable.decorator.js';
import type { TextOptions } from '../text/text-sql.js';

/** One step from a table to the next, on the way to a related column. */
export interface SearchJoin {
  /** The table that this step leads to. */
  readonly table: MigrationTable;
  /** A column of the previous table and one of this table that equals it, or a condition on their aliases. */
  readonly on: readonly [previous: string, own: string] | ((previous: string, own: string) => string);
}

export interface DocumentField {
  /** As `@Searchable` names it. */
  readonly path: string;
  readonly weight: SearchWeight;
  readonly joins: readonly SearchJoin[];
  readonly column: string;
}

/** A search index in terms of tables alone, so that an entity and a migration arrive at the same view. */
export interface DocumentSource extends TextOptions {
  readonly table: TableName;
  readonly viewName: string | undefined;
  readonly live: boolean;
  readonly key: readonly string[];
  readonly fields: readonly DocumentField[];
}

export const DEFAULT_LANGUAGE = 'english';

export function documentTable({ schema, name }: TableName, viewName: string | undefined): TableName {
  return { schema, name: viewName ?? fitName(`${name}_search`) };
}

export function joinedTable({ table }: SearchJoin): string {
  return tableName({ table: toTableName(table) });
}

export function joinCondition({ on }: SearchJoin, previous: string, own: string): string {
  return typeof on === 'function'
    ? on(previous, own)
    : `${own}.${quoteName(on[1])} = ${previous}.${quoteName(on[0])}`;
}
