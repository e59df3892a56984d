import { invalidQuery, NameResolver } from '../query/filter/name-resolver.js';
import { planRead } from '../query/plan/plan-read.js';
import { checkAmount } from '../query/plan/query-parts.js';
import type { UncheckedQuery } from '../query/query.js';
import type { CrudQuery } from './crud-request.js';
import { isRead, type Operation, type OperationName, type Target } from './operation.js';
import type { Endpoint } from './resource/describe-resource.js';

/** The parts of a `CrudQuery`, unchecked, and a filter that a read of one row takes too. */
export type AskedQuery = UncheckedQuery & { readonly cursor?: string; readonly require?: unknown };

const selection = ['fields', 'include', 'counts', 'aggregates'];
const condition = ['filter', 'require'];

/** The routes for many rows, each with the parts of a query that it takes. A list takes them all. */
const partsForMany: Partial<Record<OperationName, readonly string[] | 'all'>> = {
  list: 'all',
  meta: 'all',
  aggregate: [...condition, 'search', 'groupBy', 'aggregates', 'having', 'sort', 'limit', 'offset'],
  export: [...condition, 'search', ...selection, 'sort'],
  updateMany: condition,
  deleteMany: condition,
};

export function readsManyRows({ name }: Operation): boolean {
  return name in partsForMany;
}

/** Tells whether a route takes a part of a query from its caller. */
export function takenParts(operation: Operation, { via, routes }: Endpoint): (part: string) => boolean {
  const { name } = operation;
  const forOne =
    name === 'delete' || name === 'purge' ? [] : name === 'get' ? [...selection, 'require'] : selection;
  const parts = partsForMany[name] ?? forOne;
  return (part) => {
    if (part === 'deleted') return isRead(operation) && !via && Boolean(routes.restore);
    // A scope can lift the default one, so only the server names it.
    return part !== 'scope' && (parts === 'all' || parts.includes(part));
  };
}

/** Applies the controller's options, whatever grammar the query came in. The reader checks names and values. */
export function checkQuery(target: Target, asked: AskedQuery | undefined): CrudQuery<unknown> {
  const { operation, caller, endpoint } = target;
  const query = asked ? withRequirement(checkParts(target, asked)) : {};
  if (readsManyRows(operation)) return paged(target, query) as CrudQuery<unknown>;
  // A write is refused for a bad selection before it is made, not after.
  if (asked && !isRead(operation))
    planRead(NameResolver.root(caller, endpoint.entity, endpoint.reach), query, {});
  return query as CrudQuery<unknown>;
}

function checkParts({ operation, endpoint }: Target, query: AskedQuery): AskedQuery {
  const taken = takenParts(operation, endpoint);
  const [part] = Object.entries(query).find(([name, value]) => value !== undefined && !taken(name)) ?? [];
  if (part) throw invalidQuery(`/${part}`, `This route takes no "${part}".`, 'unknown_parameter');
  return query;
}

function withRequirement({ require: required, ...query }: AskedQuery): AskedQuery {
  if (required === undefined) return query;
  return { ...query, filter: query.filter === undefined ? required : { and: [query.filter, required] } };
}

function paged({ resource: { pageSize }, operation: { name } }: Target, query: AskedQuery): AskedQuery {
  const limit =
    checkAmount(query.limit, '/limit') ?? (name === 'list' || name === 'meta' ? pageSize.default : undefined);
  const offset = checkAmount(query.offset, '/offset');
  if (limit !== undefined && limit > pageSize.max)
    throw invalidQuery('/limit', `A page can hold at most ${pageSize.max} rows.`, 'limit_exceeded');
  if (offset !== undefined && query.cursor !== undefined)
    throw invalidQuery('/offset', 'Page by offset or by cursor, not both.');
  return { ...query, limit, offset };
}
