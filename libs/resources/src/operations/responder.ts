import type { StreamableFile } from '@nestjs/common';
import type { Row } from '../catalog/entity.js';
import type { ReadPlan } from '../query/plan/read-plan.js';
import type { Target } from './operation.js';

/** One page of a list. */
export interface ListPage {
  readonly rows: Row[];
  readonly offset: number;
  readonly limit: number;
  readonly total: number | undefined;
  readonly estimated: boolean;
  readonly cursors: { readonly next: string | undefined; readonly previous: string | undefined } | undefined;
}

export type Batches = AsyncGenerator<Row[], void, undefined>;

/** Every row of a list, checked and yet to be read. */
export interface AllRows {
  readonly plan: ReadPlan;
  /** The fields that the query names, and the names that the responder adds. */
  readonly selected: readonly string[];
  readonly added: readonly string[];
  /** They hold a connection until they end, or `stream` is aborted. */
  batches(stream: AbortController): Batches;
}

/**
 * Gives results the form in which the asker gets them. A handler returns that form, since an override that calls
 * `super` works on what will be sent.
 */
export interface Responder {
  /** The names that it adds to rows, and that are passed over when a row comes back. */
  readonly added: readonly string[];
  /** Makes the value for one of those names from a row's key. */
  adder(target: Target, name: string): (key: Row) => unknown;
  page(target: Target, page: ListPage): unknown;
  file(target: Target, rows: AllRows): Promise<StreamableFile>;
  /** Without it, a delete gives nothing. */
  readonly deleted?: ((target: Target, key: Row | undefined) => unknown) | undefined;
  setHeader(name: string, value: string): void;
}
