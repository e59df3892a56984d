import type { Cells } from '../../sql/send.js';
import { raw, type Sql, sql } from '../../sql/sql.js';
import { COUNT_TYPE } from '../filter/condition.js';
import type { PageInfo } from '../query.js';
import type { RowsStatement } from './allowance.js';
import type { Aside } from './compile-load.js';
import { inSlot, type ReadValues } from './read-values.js';
import type { RootRows } from './root-rows.js';

/** What the answers to a read's first statement say of its page. */
export interface LoadedPage {
  readonly roots: Cells[];
  readonly count?: unknown;
  readonly cursors?: string[];
  readonly pageInfo?: PageInfo;
}

/** One way of paging the roots. */
export interface Paging {
  /** Undefined where no row is wanted. */
  readonly statement: RowsStatement | undefined;
  readonly asides: readonly Aside[];
  /** Takes the statement's rows. */
  pageOf(rows: Cells[], valueOf: (aside: Aside) => unknown, values: ReadValues): LoadedPage;
}

/** `count` is a select of the total, if that is wanted. */
export function offsetPaging(root: RootRows, hasOffset: boolean, count: Sql | undefined): Paging {
  const { limit = Infinity } = root.plan;
  if (limit === 0) {
    const asides = count ? [{ statement: count }] : [];
    return {
      statement: undefined,
      asides,
      pageOf: (_, valueOf) => ({ roots: [], count: count && valueOf(asides[0]!) }),
    };
  }

  const offset = hasOffset ? inSlot((values) => sql`${values.offset}`) : undefined;
  const select = (most: Sql) => root.select({ limit: most, offset });
  const statement = {
    select,
    types: root.types,
    limit,
    mostRows: Math.min(limit, root.mostRows),
    isSteady: root.isSteady && !hasOffset,
  };
  if (!count) return { statement, asides: [], pageOf: (roots) => ({ roots }) };

  return {
    statement: {
      ...statement,
      select: (most) => withTotal(select(most), count, limit, hasOffset),
      types: [...root.types, COUNT_TYPE, COUNT_TYPE],
    },
    asides: [],
    pageOf(rows, _, values) {
      const [place, counted] = rows.at(-1)?.slice(-2) ?? [];
      const total = place === null || rows.length === limit ? counted : values.offset + rows.length;
      return { roots: place === null ? [] : rows, count: total };
    },
  };
}

/**
 * Each row ends in its place and in a cell for the total. A short page gives the total away, so the database counts only
 * when it comes to the last row of a full one. A page past the end is one row without a place.
 */
function withTotal(page: Sql, count: Sql, limit: number, hasOffset: boolean): Sql {
  const place = raw('"(place)"');
  const last = Math.min(limit, Number.MAX_SAFE_INTEGER);
  const numbered = sql`(SELECT *, row_number() OVER () AS ${place} FROM (${page}) AS page) AS numbered`;
  const from = hasOffset ? sql`(SELECT) AS always LEFT JOIN ${numbered} ON TRUE` : numbered;
  return sql`SELECT *, CASE WHEN ${place} IS NULL OR ${place} = ${last} THEN (${count}) END FROM ${from}`;
}
