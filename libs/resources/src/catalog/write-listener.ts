import type { Transaction } from 'sequelize';
import type { AppContext, EntityClass } from './declarations.js';

/** What one write did to one row. A hidden or write-only attribute is named, with its value masked. */
export interface RowChange {
  readonly entity: EntityClass;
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

/** A provider for the module's `onWrite`. */
export interface WriteListener {
  onWrite(event: WriteEvent): unknown;
}
