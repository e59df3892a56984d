// The number of all the roots of a list. An estimate comes from the planner's statistics, which know every row of a
// table, so only a caller from whom none is hidden gets one.
import type { Entity } from '../../catalog/entity.js';
import type { RealTables } from '../../database/real-table.js';
import { or, type Sql, sql, tableName } from '../../sql/sql.js';
import type { Aside } from './compile-load.js';
import type { RootRows } from './root-rows.js';

/** So many rows past the page are counted in any case. Totals near the end are then exact, and so are the links. */
const COUNTED_AHEAD = 1000;

export interface Total {
  readonly total: number;
  readonly estimated: boolean;
}

export interface RootCount {
  readonly select: Sql;
  readonly asides: readonly Aside[];
  /** Takes the number of rows, or the answer to `select`. */
  totalOf(count: unknown, valueOf: (aside: Aside) => unknown): Total;
}

export function exactCount(root: RootRows): RootCount {
  const totalOf = (count: unknown) => ({ total: Number(count), estimated: false });
  return { select: sql`SELECT count(*) ${root.source()}`, asides: [], totalOf };
}

/** `sources` are the root's `openSources`, and `pageEnd` is the number of rows up to the end of the page. */
export function estimatedCount(
  root: RootRows,
  sources: readonly Entity[] | undefined,
  pageEnd: number,
  tables: RealTables,
): RootCount {
  const exact = exactCount(root);
  // A view may select by the role or by a setting, or pass on the row security of its tables.
  const mayHideRows = (entity: Entity) => (tables.get(entity)?.kind ?? 'view') === 'view';
  if (!sources || sources.some(mayHideRows)) return exact;

  const beyond = Math.min(pageEnd + COUNTED_AHEAD + 1, Number.MAX_SAFE_INTEGER);
  const isSecured = or(sources.map((entity) => sql`row_security_active(${tableName(entity)}::regclass)`));
  const counted = sql`SELECT ${root.source()} LIMIT CASE WHEN NOT ${isSecured} THEN ${beyond}::int8 END`;
  const plan = { statement: sql`EXPLAIN SELECT ${root.source()}`, standsApart: true };
  return {
    select: sql`SELECT CASE WHEN ${isSecured} OR count(*) < ${beyond} THEN count(*) END FROM (${counted}) AS counted`,
    asides: [plan],
    totalOf(count, valueOf) {
      if (count !== null) return exact.totalOf(count, valueOf);
      const planned = Number(/ rows=(\d+) width=\d+\)$/.exec(valueOf(plan) as string)?.[1] ?? 0);
      return { total: Math.max(planned, beyond), estimated: true };
    },
  };
}
