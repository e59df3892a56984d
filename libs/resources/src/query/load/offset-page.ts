import type { Cells } from '../../sql/send.js';
import { raw, type Sql, sql } from '../../sql/sql.js';
import { COUNT_TYPE } from '../filter/condition.js';
import type { PageInfo } from '../query.js';
import { Aside, type RootsLoad } from './load-levels.js';
import type { RootRows } from './root-rows.js';

/** One way of paging the roots. Once they are loaded, it tells what it found out. */
export interface Paging extends RootsLoad {
  readonly asides: readonly Aside[];
  outcome(): { readonly count?: unknown; readonly cursors?: string[]; readonly pageInfo?: PageInfo };
}

/** `count` is a select of the total, if that is wanted. */
export function offsetPaging(root: RootRows, offset: number, count: Sql | undefined): Paging {
  const { limit = Infinity } = root.plan;
  if (limit === 0) {
    const asides = count ? [new Aside(count)] : [];
    return { statement: undefined, rootsIn: () => [], asides, outcome: () => ({ count: asides[0]?.value }) };
  }

  const select = (most: Sql) => root.select({ limit: most, offset });
  const statement = {
    select,
    types: root.types,
    limit,
    mostRows: Math.min(limit, root.mostRows),
    isSteady: root.isSteady && offset === 0,
  };
  if (!count) return { statement, rootsIn: (rows) => rows, asides: [], outcome: () => ({}) };

  let total: unknown;
  const rootsIn = (rows: Cells[]) => {
    const [place, counted] = rows.at(-1)?.slice(-2) ?? [];
    total = place === null || rows.length === limit ? counted : offset + rows.length;
    return place === null ? [] : rows;
  };
  return {
    statement: {
      ...statement,
      select: (most) => withTotal(select(most), count, limit, offset),
      types: [...root.types, COUNT_TYPE, COUNT_TYPE],
    },
    rootsIn,
    asides: [],
    outcome: () => ({ count: total }),
  };
}

/**
 * Each row ends in its place and in a cell for the total. A short page gives the total away, so the database counts only
 * when it comes to the last row of a full one. A page past the end is one row without a place.
 */
function withTotal(page: Sql, count: Sql, limit: number, offset: number): Sql {
  const place = raw('"(place)"');
  const last = Math.min(limit, Number.MAX_SAFE_INTEGER);
  const numbered = sql`(SELECT *, row_number() OVER () AS ${place} FROM (${page}) AS page) AS numbered`;
  const from = offset > 0 ? sql`(SELECT) AS always LEFT JOIN ${numbered} ON TRUE` : numbered;
  return sql`SELECT *, CASE WHEN ${place} IS NULL OR ${place} = ${last} THEN (${count}) END FROM ${from}`;
}
