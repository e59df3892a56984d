import type { Transaction } from 'sequelize';
import type { AppContext, EntityClass } from './declarations.js';

/** What one write did to one row. A hidden or write-only attribute is named, with its value masked. */
export interface RowChange {
  /** The class of the row. For a link, that of the join entity. */
  readonly entity: EntityClass;
  /** What was done. A soft delete is a `'delete'` too. */
  readonly operation: 'insert' | 'update' | 'delete' | 'restore';
  /** The primary key, by attribute name. */
  readonly key: Readonly<Record<string, unknown>>;
  /** The values before the write: of an update, only those that differ. Null for an insert. */
  readonly before: Readonly<Record<string, unknown>> | null;
  /** The values after the write: of an update, only those that differ. Null for a delete. */
  readonly after: Readonly<Record<string, unknown>> | null;
}

/** One write that changed something. */
export interface WriteEvent {
  /** The entity that the write was made on. */
  readonly entity: EntityClass;
  /** Every row that changed, links included. */
  readonly changes: readonly RowChange[];
  /** Undefined for trusted server code. */
  readonly context: AppContext | undefined;
  /** Still open: what is written in it is stored with the write, and an error undoes both. */
  readonly transaction: Transaction;
}

/**
 * A provider for the module's `onWrite`.
 *
 * @example
 * ```ts
 * @Injectable()
 * class Auditor implements WriteListener {
 *   async onWrite({ entity, changes, transaction }: WriteEvent) {
 *     await AuditEntry.create({ text: `${entity.name}: ${changes.length} rows` }, { transaction });
 *   }
 * }
 * ```
 */
export interface WriteListener {
  /** Runs once for each write that changed something, inside its transaction. Throwing undoes the write. */
  onWrite(event: WriteEvent): unknown;
}
