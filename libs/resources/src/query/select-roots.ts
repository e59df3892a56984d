import type { Sql } from '../sql/sql.js';
import { entitiesIn } from './filter/condition.js';
import { rootSource } from './load/root-source.js';
import { prepare, type ReadRequest } from './prepare-read.js';
import { planRange } from './read.js';
import { checkServerFilter, type RowRules } from './rules/row-rules.js';

/** The rows of a read as a condition on their table, for a statement that does more than read them. */
export interface SelectedRoots {
  readonly rules: RowRules;
  readonly alias: string;
  readonly where: Sql;
  /** The filter asks about other rows than the root's own. */
  readonly crossesRelations: boolean;
}

export async function selectRoots(request: Omit<ReadRequest, 'within'>): Promise<SelectedRoots> {
  const { entity, caller, serverFilter } = request;
  const { plan, rules } = await prepare(request, (roots) => planRange(request, roots).plan);
  const { alias, where } = rootSource(rules, plan, request);
  const conditions = [plan.condition];
  if (serverFilter)
    conditions.push(checkServerFilter(caller.asServer(), entity, serverFilter, "The server's filter"));
  return { rules, alias, where, crossesRelations: conditions.flatMap(entitiesIn).length > 0 };
}
