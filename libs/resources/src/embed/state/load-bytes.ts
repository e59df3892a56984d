// A write holds the stored rows that it reaches. The database measures them first, and withholds what is too much.
import { getHeapStatistics } from 'node:v8';
import type { Caller } from '../../access/caller.js';
import type { Connection } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { defaultLimits } from '../../catalog/settings.js';
import { errorAt, type ResourceError } from '../../errors/resource-error.js';
import { cellsWhile, leastBytes, mostBytes, sizedRows } from '../../query/load/row-bytes.js';
import type { Cells } from '../../sql/send.js';
import { join, raw, type Sql, sql } from '../../sql/sql.js';

const SHARE_OF_HEAP = Math.floor(getHeapStatistics().heap_size_limit / 8);

/** The bytes that one write may hold. Server code does not choose which rows it needs, so it too has a bound. */
export function writeByteLimit({ limits }: Connection, caller: Caller): number {
  const bytes = limits.responseBytes ?? defaultLimits.responseBytes;
  return caller.trusted ? Math.max(bytes, SHARE_OF_HEAP) : bytes;
}

export function tooManyStoredBytes(limit: number): ResourceError {
  const message = `One write can load at most ${limit} bytes of stored rows. Change fewer rows at once.`;
  return errorAt('limit_exceeded', '', message);
}

/** Where a row says how many bytes its wide cells have. Past `most` in all, those cells are null. */
export interface Meter {
  readonly position: number;
  readonly most: number;
}

/** A select that keeps to `most` bytes. It is left as it is if its `rows` cannot have more. */
export function withinBytes(
  select: Sql,
  types: readonly FieldType[],
  rows: number,
  most: number,
): { select: Sql; meter?: Meter } {
  const least = leastBytes(types);
  if (rows * (mostBytes(types) - least) <= most || most === Infinity) return { select };
  const { from, cells, bytes } = sizedRows(select, types);
  const fits = sql`sum(bytes) OVER (ROWS UNBOUNDED PRECEDING) <= ${Math.floor(most)}::int8`;
  // OFFSET keeps the planner from measuring a row once for each use.
  const measured = sql`SELECT *, (${bytes} - ${raw(String(least))})::float8 AS bytes FROM ${from} OFFSET 0`;
  return {
    select: sql`SELECT ${join(cellsWhile(fits, cells, types))}, bytes FROM (${measured}) AS measured`,
    meter: { position: types.length, most },
  };
}

export function bytesOf(meter: Meter | undefined, cells: Cells): number {
  return meter ? Number(cells[meter.position]) : 0;
}

/** Whether the database withheld some cells of these rows. */
export function isCutShort(meter: Meter | undefined, rows: readonly Cells[]): boolean {
  return meter !== undefined && rows.reduce((sum, cells) => sum + bytesOf(meter, cells), 0) > meter.most;
}
