import type { Cells, Session } from '../../sql/session.js';
import type { PageInfo } from '../query.js';
import { tooManyRows } from './load-includes.js';
import type { RootRows } from './root-rows.js';

/** The root rows of a read, with what their way of paging found out. */
export interface LoadedRoots {
  readonly rows: Cells[];
  readonly total?: number | undefined;
  readonly cursors?: string[];
  readonly pageInfo?: PageInfo;
}

export async function loadRange(session: Session, root: RootRows, offset: number): Promise<LoadedRoots> {
  const { entity, limit = Infinity } = root.plan;
  const { rowsPerRead } = entity.connection.limits;
  if (limit === 0) return { rows: [] };

  const rows = await session.run(root.select({ limit: Math.min(limit, rowsPerRead + 1), offset }));
  if (rows.length > rowsPerRead) throw tooManyRows(rowsPerRead);
  // The last page gives the total away, which saves counting.
  const isLastPage = rows.length < limit && (rows.length > 0 || offset === 0);
  return { rows, total: isLastPage ? offset + rows.length : undefined };
}
