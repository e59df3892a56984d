import { invalidQuery, Place } from '../../query/place.js';
import { planRead } from '../../query/plan-read.js';
import { checkAmount, selectionParts } from '../../query/query-parts.js';
import type { Call } from '../call.js';
import type { CrudQuery } from '../crud-request.js';
import type { DialectEntity, DialectQuery } from '../dialects/query-dialect.js';
import { searchParams } from './search-params.js';

/** Has the grammar read the URL, and applies what holds for every grammar. The reader checks names and values. */
export function parseQuery(call: Call): CrudQuery<unknown> {
  const { resource, declared, exchange, caller, endpoint } = call;
  const list = declared.name === 'list' || declared.name === 'meta';
  const { queryString } = exchange;
  if (!list && queryString === '') return {};

  const params = searchParams(queryString);
  for (const name of resource.ownParameters) params.delete(name);
  const place = Place.root(caller, endpoint.entity, endpoint.reach);
  const { headers } = exchange.request;
  const pageSize = resource.pageSize.default;
  const query = resource.dialect.parse({ params, headers, list, pageSize, entity: dialectEntity(place) });
  if (list) return paged(query, resource.pageSize) as CrudQuery<unknown>;

  const allowed = declared.verb === 'DELETE' ? [] : selectionParts;
  const [part] =
    Object.entries(query).find(([name, value]) => value !== undefined && !allowed.includes(name)) ?? [];
  if (part) throw invalidQuery(`/${part}`, `This route takes no "${part}".`, 'unknown_parameter');
  // A write is refused for a bad selection before it is made, not after.
  if (declared.verb !== 'GET') planRead(place, query, {});
  return query as CrudQuery<unknown>;
}

function paged(query: DialectQuery, pageSize: Call['resource']['pageSize']): DialectQuery {
  const limit = checkAmount(query.limit, '/limit') ?? pageSize.default;
  const offset = checkAmount(query.offset, '/offset');
  if (limit > pageSize.max)
    throw invalidQuery('/limit', `A page can hold at most ${pageSize.max} rows.`, 'limit_exceeded');
  if (offset !== undefined && query.cursor !== undefined)
    throw invalidQuery('/offset', 'Page by offset or by cursor, not both.');
  return { ...query, limit, offset };
}

function dialectEntity(place: Place): DialectEntity {
  const { entity, view } = place;
  return {
    name: entity.name,
    key: entity.key.map((field) => view.of(field).name),
    has: (name) => place.find(name) !== undefined,
    relations: () =>
      view.relations
        .filter(({ name }) => place.find(name))
        .map(({ name, relation }) => ({ name, entity: dialectEntity(place.into(relation, '/include')) })),
  };
}
