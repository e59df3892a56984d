import { invalidQuery, NameResolver } from '../../query/filter/name-resolver.js';
import { planRead } from '../../query/plan/plan-read.js';
import { checkAmount } from '../../query/plan/query-parts.js';
import type { CrudQuery } from '../../operations/crud-request.js';
import { allOf, commaList, isPart, namedParts, objectsOf } from '../dialects/parameters.js';
import type { DialectQuery } from '../dialects/query-dialect.js';
import { dialectEntity } from './dialect-entity.js';
import type { Exchange } from '../exchange.js';
import { readsManyRows, takenParts } from '../../operations/query-parts.js';
import type { RoutedRequest } from './routed-request.js';
import { searchParams } from './search-params.js';

/** Has the grammar read the URL, and applies what holds for every grammar. The reader checks names and values. */
export function parseQuery(request: RoutedRequest): CrudQuery<unknown> {
  const { resource, declared, exchange, caller, endpoint } = request;
  const list = readsManyRows(declared);
  const { queryString } = exchange;
  if (!list && queryString === '') return {};

  const params = searchParams(queryString);
  for (const name of resource.ownParameters) params.delete(name);
  const totals = declared.name === 'aggregate' ? takeTotals(params) : {};
  const pageSize = resource.pageSize.default;
  const parsed = resource.dialect.parse({
    params,
    headers: declared.verb === 'GET' ? varyingHeaders(exchange) : exchange.request.headers,
    list,
    paged: takenParts(declared, endpoint)('limit'),
    pageSize,
    entity: dialectEntity(request),
  });
  const query = withRequirement(checkParts(request, { ...parsed, ...totals }));

  // A write is refused for a bad selection before it is made, not after.
  if (!list && declared.verb !== 'GET')
    planRead(NameResolver.root(caller, endpoint.entity, endpoint.reach), query, {});
  return (list ? paged(request, query) : query) as CrudQuery<unknown>;
}

/** The response varies with each header that the grammar looks at, whether or not the request has it. */
function varyingHeaders(exchange: Exchange): Exchange['request']['headers'] {
  return new Proxy(exchange.request.headers, {
    get(headers, name: string) {
      if (typeof name === 'string')
        exchange.vary(name.replace(/\b[a-z]/g, (initial) => initial.toUpperCase()));
      return headers[name];
    },
  });
}

/** The parts of `aggregate` are written the same way in every grammar. */
function takeTotals(params: URLSearchParams): object {
  const isList = (text: string) => !text.trimStart().startsWith('{');
  const own = new URLSearchParams([...params].filter(([name, text]) => name !== 'groupBy' || !isList(text)));
  const bare = commaList(params.getAll('groupBy').filter(isList)).map((path) => [path, path] as const);
  const groupBy = { ...Object.fromEntries(bare), ...namedParts(own, 'groupBy') };
  for (const name of [...params.keys()])
    if (['groupBy', 'aggregates', 'having'].some((part) => isPart(name, part))) params.delete(name);
  return {
    groupBy: Object.keys(groupBy).length > 0 ? groupBy : undefined,
    aggregates: namedParts(own, 'aggregates'),
    having: allOf(objectsOf(own, 'having')),
  };
}

function checkParts({ declared, endpoint }: RoutedRequest, query: DialectQuery): DialectQuery {
  const taken = takenParts(declared, endpoint);
  const [part] = Object.entries(query).find(([name, value]) => value !== undefined && !taken(name)) ?? [];
  if (part) throw invalidQuery(`/${part}`, `This route takes no "${part}".`, 'unknown_parameter');
  return query;
}

function withRequirement({ require: required, ...query }: DialectQuery): DialectQuery {
  if (required === undefined) return query;
  return { ...query, filter: query.filter === undefined ? required : { and: [query.filter, required] } };
}

function paged(
  { resource: { pageSize }, declared: { name } }: RoutedRequest,
  query: DialectQuery,
): DialectQuery {
  const limit =
    checkAmount(query.limit, '/limit') ?? (name === 'list' || name === 'meta' ? pageSize.default : undefined);
  const offset = checkAmount(query.offset, '/offset');
  if (limit !== undefined && limit > pageSize.max)
    throw invalidQuery('/limit', `A page can hold at most ${pageSize.max} rows.`, 'limit_exceeded');
  if (offset !== undefined && query.cursor !== undefined)
    throw invalidQuery('/offset', 'Page by offset or by cursor, not both.');
  return { ...query, limit, offset };
}
