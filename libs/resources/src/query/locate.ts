import { columns, type Sql, sql } from '../sql/sql.js';
import { rootSource } from './load/root-source.js';
import { orderBy, sortValue } from './load/select-list.js';
import { prepare, type ReadRequest } from './prepare-read.js';
import { planRange } from './read.js';

/**
 * A select of the primary key of the first row that `read` would give. Another read can go by it without waiting.
 * `first` gives an order in place of the query's.
 */
export async function locate(request: ReadRequest, first?: (alias: string) => Sql): Promise<Sql> {
  const { plan, rules } = await prepare(request, (roots) => planRange(request, roots).plan);
  const { alias, linkAlias, from, where } = rootSource(rules, plan, request);
  const values = plan.sort.map((term) => sortValue(rules, term, alias, linkAlias));
  const order = first ? sql` ORDER BY ${first(alias)}` : orderBy(plan.sort, values);
  return sql`SELECT ${columns(alias, plan.entity.key)} FROM ${from} WHERE ${where}${order} LIMIT 1`;
}
