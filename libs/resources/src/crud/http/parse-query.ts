import { invalidQuery, NameResolver } from '../../query/filter/name-resolver.js';
import { planRead } from '../../query/plan/plan-read.js';
import { checkAmount, selectionParts } from '../../query/plan/query-parts.js';
import type { Resource } from '../boot/describe-resource.js';
import type { CrudQuery } from '../crud-request.js';
import type { DialectEntity, DialectQuery } from '../dialects/query-dialect.js';
import type { RoutedRequest } from './routed-request.js';
import { searchParams } from './search-params.js';

/** Has the grammar read the URL, and applies what holds for every grammar. The reader checks names and values. */
export function parseQuery(request: RoutedRequest): CrudQuery<unknown> {
  const { resource, declared, exchange, caller, endpoint } = request;
  const list = declared.name === 'list' || declared.name === 'meta';
  const { queryString } = exchange;
  if (!list && queryString === '') return {};

  const params = searchParams(queryString);
  for (const name of resource.ownParameters) params.delete(name);
  const resolver = NameResolver.root(caller, endpoint.entity, endpoint.reach);
  const { headers } = exchange.request;
  const pageSize = resource.pageSize.default;
  const query = resource.dialect.parse({ params, headers, list, pageSize, entity: dialectEntity(resolver) });
  if (list) return paged(query, resource.pageSize) as CrudQuery<unknown>;

  const allowed = declared.verb === 'DELETE' ? [] : selectionParts;
  const [part] =
    Object.entries(query).find(([name, value]) => value !== undefined && !allowed.includes(name)) ?? [];
  if (part) throw invalidQuery(`/${part}`, `This route takes no "${part}".`, 'unknown_parameter');
  // A write is refused for a bad selection before it is made, not after.
  if (declared.verb !== 'GET') planRead(resolver, query, {});
  return query as CrudQuery<unknown>;
}

function paged(query: DialectQuery, pageSize: Resource['pageSize']): DialectQuery {
  const limit = checkAmount(query.limit, '/limit') ?? pageSize.default;
  const offset = checkAmount(query.offset, '/offset');
  if (limit > pageSize.max)
    throw invalidQuery('/limit', `A page can hold at most ${pageSize.max} rows.`, 'limit_exceeded');
  if (offset !== undefined && query.cursor !== undefined)
    throw invalidQuery('/offset', 'Page by offset or by cursor, not both.');
  return { ...query, limit, offset };
}

function dialectEntity(resolver: NameResolver): DialectEntity {
  const { entity, view } = resolver;
  return {
    name: entity.name,
    key: entity.key.map((field) => view.of(field).name),
    has: (name) => resolver.find(name) !== undefined,
    relations: () =>
      view.relations
        .filter(({ name }) => resolver.find(name))
        .map(({ name, relation }) => ({ name, entity: dialectEntity(resolver.into(relation, '/include')) })),
  };
}
