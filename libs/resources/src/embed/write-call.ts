import type { Transaction } from 'sequelize';
import type { Caller } from '../access/caller.js';
import type { Entity, Field, RelationTree, Row } from '../catalog/entity.js';
import type { Issue } from '../errors/resource-error.js';
import type { ReadRequest } from '../query/prepare-read.js';

/** Every call runs directly in `transaction`. Wrap it in `transact`, which undoes a failure and retries a lost race. */
export interface WriteCall {
  readonly entity: Entity;
  readonly caller: Caller;
  readonly transaction: Transaction;
  /** The relations that may be written. */
  readonly tree: RelationTree;
  /** The further relations that the caller can include, and so may send back unchanged. Default: all. */
  readonly reach?: RelationTree | undefined;
  /** Is told what the increments come to, by their fields' pointers, and may refuse that before anything is written. */
  readonly checkSums?: ((sums: ReadonlyMap<string, ReadonlySet<unknown>>) => Promise<void>) | undefined;
  /** Says what the object at a pointer lacks, now that it is known to be a new row. */
  readonly omissionsOfNew?: ((entity: Entity, pointer: string) => Promise<readonly Issue[]>) | undefined;
  /** The named scopes that the roots must be in, in place of the default scope. */
  readonly scope?: unknown;
  /** Nothing follows the write and its reload in this transaction, so the COMMIT may go with them. */
  readonly isLast?: boolean | undefined;
  /** The versions that the root may have, as in `If-Match`. */
  readonly expectVersions?: readonly string[] | undefined;
}

export type WriteMode = 'insert' | 'update' | 'upsert';

export interface WriteRequest extends WriteCall {
  readonly mode: WriteMode;
  readonly documents: readonly unknown[];
  /** The documents came as a list, so pointers start with their index. */
  readonly many?: boolean | undefined;
  /** The root's key, when it comes apart from the document. */
  readonly key?: Row | undefined;
  readonly matchBy?: readonly Field[] | undefined;
}

export interface KeyedCall extends WriteCall {
  readonly key: Row;
}

export interface RemoveCall extends KeyedCall {
  /** Deletes a paranoid row for good, also one that is soft-deleted already. */
  readonly force?: boolean | undefined;
}

/** A write to every row that matches a filter. */
export interface FilteredCall extends WriteCall {
  readonly filter: unknown;
  /** As in a query. Only live rows are written, so with `only` none is. */
  readonly deleted?: unknown;
  /** A further filter of the server's own, which may use any attribute and relation. */
  readonly serverFilter?: Row | undefined;
  /** More matches than this fail the call. */
  readonly max?: number | undefined;
}

/** The rows that a write is about, whose statements may still be on their way. */
export interface WrittenRows {
  readonly count: number;
  /** Picks them in a read, which takes those statements along. */
  bounds(): Promise<Pick<ReadRequest, 'keys' | 'where' | 'confirm' | 'write'>>;
  /** Waits for the statements, so it is best asked after the read. */
  keys(): Promise<Row[]>;
}

/** Makes the result of a write. It runs within the write, and a failure of the write's statements comes before its own. */
export type ReadBack<Result> = (rows: WrittenRows) => Promise<Result>;
