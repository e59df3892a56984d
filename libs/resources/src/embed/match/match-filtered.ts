import { errorAt } from '../../errors/resource-error.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { checkAmount } from '../../query/plan/query-parts.js';
import { read, type ReadRequest } from '../../query/read.js';
import { notDeletedSql } from '../../query/rules/scope-sql.js';
import { selectRoots } from '../../query/select-roots.js';
import { hasHook } from '../../sequelize/hooks.js';
import { and } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { type Change, requireKey } from '../state/change.js';
import { loadRows } from '../state/load-rows.js';
import type { WriteState } from '../state/write-state.js';
import type { FilteredCall } from '../write-call.js';
import { parentLocks } from './lock-parents.js';

/** Locks the live rows that a read with this filter gives. */
export async function matchFiltered(state: WriteState, call: FilteredCall): Promise<Change[]> {
  const { entity, caller, transaction, reach, filter, serverFilter, scope, deleted, max } = call;
  requireKey(entity);
  // A read takes a missing filter for all rows.
  if (filter === undefined) throw invalidQuery('/filter', 'The filter is undefined. For all rows, pass {}.');
  const request = { entity, caller, transaction, reach, serverFilter, query: { filter, scope, deleted } };
  const { rowsPerWrite } = entity.connection.limits;
  const most = Math.min(checkAmount(max, '/max') ?? Infinity, rowsPerWrite);

  const source = await selectRoots(request);
  const hooksMayHide = hasHook(entity.model, 'afterFind');
  const mostLocked = hooksMayHide ? rowsPerWrite : most;
  const { changes } = await loadRows(state, {
    entity,
    source,
    where: (_, alias) => and([source.where, notDeletedSql(entity, alias)]),
    most: mostLocked + 1,
    lock: true,
    locksFirst: (rules, roots) => parentLocks(state, undefined, rules, roots),
    holdsOffChildren: source.crossesRelations,
  });
  requireAtMost(mostLocked, changes);
  // A statement that has waited for a lock looks again at that row, and at no other.
  const isOpen = changes.length > 0 && (source.crossesRelations || hooksMayHide);
  return requireAtMost(most, isOpen ? await stillFound(request, changes) : changes);
}

async function stillFound(request: ReadRequest, rows: readonly Change[]): Promise<Change[]> {
  const { entity, caller, query } = request;
  const members = entity.key.map((field) => caller.view(entity).of(field));
  const fields = members.filter(({ readable }) => readable).map(({ name }) => name);
  const keys = rows.map(({ stored }) => stored!);
  const result = await read({ ...request, keys, query: { ...query, fields } });
  const found = new Set(result.rows.map((_, index) => rowIdentity(entity.key, result.identify(index))));
  return rows.filter(({ stored }) => found.has(rowIdentity(entity.key, stored!)));
}

function requireAtMost(most: number, rows: Change[]): Change[] {
  if (rows.length <= most) return rows;
  throw errorAt('limit_exceeded', '/filter', `More than ${most} rows match. Nothing was changed.`);
}
