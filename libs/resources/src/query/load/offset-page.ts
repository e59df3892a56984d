import type { Cells, Session } from '../../sql/session.js';
import type { PageInfo } from '../query.js';
import type { Allowance } from './allowance.js';
import type { RootRows } from './root-rows.js';

/** The root rows of a read, with what their way of paging found out. */
export interface LoadedRoots {
  readonly rows: Cells[];
  readonly total?: number | undefined;
  readonly cursors?: string[];
  readonly pageInfo?: PageInfo;
}

export async function loadRange(
  session: Session,
  root: RootRows,
  offset: number,
  allowance: Allowance,
): Promise<LoadedRoots> {
  const { limit = Infinity } = root.plan;
  if (limit === 0) return { rows: [] };

  const mostRows = Math.min(limit, allowance.mostRows);
  const select = root.select({ limit: mostRows, offset });
  const rows = await allowance.load(session, {
    select,
    types: root.types,
    mostRows: Math.min(mostRows, root.mostRows),
  });
  // The last page gives the total away, which saves counting.
  const isLastPage = rows.length < limit && (rows.length > 0 || offset === 0);
  return { rows, total: isLastPage ? offset + rows.length : undefined };
}
