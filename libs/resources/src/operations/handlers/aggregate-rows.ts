import type { Row } from '../../catalog/entity.js';
import { errorAt } from '../../errors/resource-error.js';
import { aggregate } from '../../query/aggregate.js';
import type { Call } from '../call.js';
import { rankingOf, reading } from './read-rows.js';

/** Without a `limit` every group is wanted, and a report that lacked some would look complete. */
export async function aggregateRows(call: Call): Promise<Row[]> {
  const { max } = call.resource.pageSize;
  const request = reading(call);
  const query = { ...request.query, limit: call.query.limit ?? max + 1 };
  const totals = await aggregate({ ...request, query, ranking: rankingOf(call) });
  if (call.query.limit === undefined && totals.rows.length > max)
    throw errorAt(
      'limit_exceeded',
      '/limit',
      `There are more than ${max} groups. Page them with limit and offset.`,
    );
  return totals.json();
}
