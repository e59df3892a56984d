import type { QueryInterface, Transaction } from 'sequelize';
import type { TableName } from '../catalog/entity.js';
import { withDdlSession } from './ddl-session.js';
import { dropViews, liftViews } from './remove-views.js';
import { readStoredViews } from './stored-views.js';
import { syncViews } from './sync-views.js';
import { defineView, type ViewDefinition } from './view-definition.js';
import { additionSteps, restoreSteps } from './view-statements.js';

/** A table or a view, named as `queryInterface` names one. */
export type MigrationTable = string | { readonly tableName: string; readonly schema?: string };

/** Options of the migration helpers. */
export interface MigrationOptions {
  /** The migration's transaction. Default: Sequelize's CLS transaction, or else one of the helper's own. */
  readonly transaction?: Transaction | null;
}

/** A view as a migration defines it. */
export interface MigrationView {
  /** The SELECT that defines the view. */
  readonly sql: string;
  /** Stores its rows, which then change only when it is refreshed. */
  readonly materialized?: boolean;
  /** The columns of a materialized view's unique index, which lets it refresh concurrently. */
  readonly primaryKey?: readonly string[];
  /** `false` creates a materialized view empty. */
  readonly populate?: boolean;
}

/**
 * Creates a managed view, or replaces one whose definition differs and rebuilds the managed views that read it.
 *
 * @example
 * ```ts
 * await createView(queryInterface, 'enabled_users', { sql: 'SELECT id, name FROM users WHERE enabled' });
 * ```
 */
export function createView(
  queryInterface: QueryInterface,
  name: MigrationTable,
  { sql, materialized, populate, primaryKey }: MigrationView,
  options: MigrationOptions = {},
): Promise<void> {
  const definition = defineView(toTableName(name), sql, { materialized, populate, key: primaryKey });
  return applyDefinition(queryInterface, definition, options);
}

/**
 * Drops a managed view, if it exists, and the managed views that read it.
 *
 * @example
 * ```ts
 * await dropView(queryInterface, 'enabled_users');
 * ```
 */
export function dropView(
  { sequelize }: QueryInterface,
  name: MigrationTable,
  { transaction }: MigrationOptions = {},
): Promise<void> {
  return withDdlSession(sequelize, transaction, (session) => dropViews(session, [toTableName(name)]));
}

/**
 * Runs `change` while the managed views that read `tables` are out of the way, all in one transaction.
 *
 * @example
 * ```ts
 * await withoutViews(queryInterface, 'users', (transaction) =>
 *   queryInterface.changeColumn('users', 'name', DataType.TEXT, { transaction }),
 * );
 * ```
 */
export function withoutViews<Result>(
  { sequelize }: QueryInterface,
  tables: MigrationTable | readonly MigrationTable[],
  change: (transaction: Transaction) => Promise<Result>,
  { transaction }: MigrationOptions = {},
): Promise<Result> {
  return withDdlSession(sequelize, transaction, async (session) => {
    const lifted = await liftViews(session, [tables].flat().map(toTableName));
    const result = await change(session.transaction);
    // `change` may have given a view a new definition.
    const { byId } = await readStoredViews(session);
    await session.run(
      lifted.flatMap((view) =>
        byId.has(view.id) ? additionSteps(view.id, view.additions) : restoreSteps(view),
      ),
    );
    return result;
  });
}

export async function applyDefinition(
  { sequelize }: QueryInterface,
  definition: ViewDefinition,
  { transaction }: MigrationOptions,
): Promise<void> {
  await withDdlSession(sequelize, transaction, (session) => syncViews(session, [definition]));
}

export function toTableName(table: MigrationTable): TableName {
  return typeof table === 'string'
    ? { schema: undefined, name: table }
    : { schema: table.schema, name: table.tableName };
}
