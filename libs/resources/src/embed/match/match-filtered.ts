import type { Caller } from '../../access/caller.js';
import { errorAt } from '../../errors/resource-error.js';
import { checkFilter } from '../../query/filter/check-filter.js';
import { NameResolver } from '../../query/filter/name-resolver.js';
import { withinScope } from '../../query/plan/named-scopes.js';
import { checkAmount } from '../../query/plan/query-parts.js';
import { and } from '../../sql/sql.js';
import { type Change, requireKey } from '../state/change.js';
import { loadRows } from '../state/load-rows.js';
import type { WriteState } from '../state/write-state.js';
import type { FilteredCall } from '../write-call.js';

/** Finds and locks the rows that a read with this filter would show. */
export async function matchFiltered(
  state: WriteState,
  { entity, caller, reach, filter, serverFilter, max }: FilteredCall,
): Promise<Change[]> {
  requireKey(entity);
  caller.require(entity, 'read');
  const scope = state.rootScope;
  // Find hooks can hide further attributes, so the filter is checked again for the caller that they leave.
  const checkedFor = (who: Caller) => {
    const resolver = withinScope(NameResolver.root(who, entity, reach), scope);
    return { condition: checkFilter(resolver, filter, '/filter'), reached: resolver.checking.reached };
  };
  const { condition, reached } = checkedFor(caller);
  const most = Math.min(checkAmount(max, '/max') ?? Infinity, entity.connection.limits.rowsPerWrite);
  const { changes } = await loadRows(state, {
    entity,
    where: (rules, alias) =>
      and([
        rules.condition(rules.caller === caller ? condition : checkedFor(rules.caller).condition, alias),
        serverFilter && rules.serverCondition(entity, serverFilter, alias, "The server's filter"),
        rules.visible(entity, alias, { scope }),
      ]),
    reaches: [...reached].filter((other) => other !== entity),
    most: most + 1,
    lock: true,
  });
  if (changes.length > most)
    throw errorAt('limit_exceeded', '/filter', `More than ${most} rows match. Nothing was changed.`);
  return changes;
}
