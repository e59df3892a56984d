import type { QueryInterface } from 'sequelize';
import {
  applyDefinition,
  dropView,
  type MigrationOptions,
  type MigrationTable,
  toTableName,
} from '../views/migration-helpers.js';
import { DEFAULT_LANGUAGE, documentTable, type SearchJoin } from './stored/document-source.js';
import { documentView } from './stored/document-view.js';
import type { SearchableOptions, SearchWeight } from './searchable.decorator.js';

/** A searched field whose column has another name, or is in another table. */
export interface MigrationSearchField {
  /** How much a match in this field counts. */
  readonly weight: SearchWeight;
  /** The column that holds the text. Default: the last part of the field's path. */
  readonly column?: string;
  /** The steps from the indexed table to the one that has the column. */
  readonly joins?: readonly SearchJoin[];
}

/** A search index as a migration defines it. The keys of `fields` are those of the entity's `@Searchable`. */
export interface MigrationSearchIndex extends Pick<
  SearchableOptions,
  'language' | 'prefix' | 'live' | 'viewName'
> {
  /** The weight of each field, or for one that is not a column of this table, where it is too. */
  readonly fields: Readonly<Record<string, SearchWeight | MigrationSearchField>>;
  /** The columns of the table's primary key. Default `['id']`. */
  readonly primaryKey?: readonly string[];
}

/**
 * Creates or replaces the index that `@Searchable` searches.
 *
 * @example
 * ```ts
 * await createSearchIndex(queryInterface, 'films', { fields: { name: 'A', description: 'B' } });
 * ```
 */
export async function createSearchIndex(
  queryInterface: QueryInterface,
  table: MigrationTable,
  index: MigrationSearchIndex,
  options: MigrationOptions = {},
): Promise<void> {
  const {
    language = DEFAULT_LANGUAGE,
    prefix = false,
    live = false,
    primaryKey: key = ['id'],
    viewName,
  } = index;
  const fields = Object.entries(index.fields).map(([path, field]) => {
    const given: MigrationSearchField = typeof field === 'string' ? { weight: field } : field;
    const { weight, column = path.split('.').at(-1)!, joins = [] } = given;
    return { path, weight, column, joins };
  });
  const definition = documentView({
    table: toTableName(table),
    viewName,
    key,
    fields,
    language,
    prefix,
    live,
  });
  await applyDefinition(queryInterface, definition, options);
}

/**
 * Drops the search index of a table, if it has one.
 *
 * @example
 * ```ts
 * await dropSearchIndex(queryInterface, 'films');
 * ```
 */
export function dropSearchIndex(
  queryInterface: QueryInterface,
  table: MigrationTable,
  options: MigrationOptions & Pick<SearchableOptions, 'viewName'> = {},
): Promise<void> {
  const { schema, name } = documentTable(toTableName(table), options.viewName);
  return dropView(queryInterface, { schema, tableName: name }, options);
}
