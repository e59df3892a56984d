import { type AskedQuery, readsManyRows, takenParts } from '../../operations/check-query.js';
import { allOf, commaList, isPart, namedParts, objectsOf } from '../dialects/parameters.js';
import type { Exchange } from '../exchange.js';
import { dialectEntity } from './dialect-entity.js';
import type { RoutedRequest } from './routed-request.js';
import { searchParams } from './search-params.js';

/** Has the grammar read the URL. */
export function parseQuery(request: RoutedRequest): AskedQuery | undefined {
  const { resource, operation, exchange, endpoint } = request;
  const list = readsManyRows(operation);
  const { queryString } = exchange;
  if (!list && queryString === '') return undefined;

  const params = searchParams(queryString);
  for (const name of operation.style.ownParameters) params.delete(name);
  const totals = operation.name === 'aggregate' ? takeTotals(params) : {};
  const pageSize = resource.pageSize.default;
  const parsed = operation.style.dialect.parse({
    params,
    headers: operation.verb === 'GET' ? varyingHeaders(exchange) : exchange.request.headers,
    list,
    paged: takenParts(operation, endpoint)('limit'),
    pageSize,
    entity: dialectEntity(request),
  });
  return { ...parsed, ...totals };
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
