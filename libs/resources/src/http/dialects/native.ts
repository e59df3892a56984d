import { countParameter, parseCount } from './count.js';
import {
  allOf,
  commaList,
  isPart,
  namedParts,
  names,
  objectsOf,
  parseJson,
  refuseUnknown,
  single,
} from './parameters.js';
import type {
  DialectPage,
  DialectParameter,
  DialectQuery,
  DialectRequest,
  QueryDialect,
} from './query-dialect.js';
import { contentRange, offsetLinks, pageLinks, parseRange } from './ranges.js';

const parameters: DialectParameter[] = [
  {
    name: 'filter',
    description: 'A filter as JSON, such as `{"price":{"gte":10}}`. `filter[price][gte]=10` means the same.',
  },
  {
    name: 'fields',
    type: 'names',
    onRows: true,
    description: 'The fields to return, dotted for related rows.',
  },
  { name: 'include', type: 'names', onRows: true, description: 'The relation paths to load.' },
  { name: 'counts', type: 'names', onRows: true, description: 'The lists to count, each as `<name>Count`.' },
  {
    name: 'aggregates',
    onRows: true,
    description:
      'Totals to add to each row, by name, as JSON or in brackets: `aggregates[spent][sum]=orders.total`.',
  },
  {
    name: 'deleted',
    description: '`only` or `include`: reads soft-deleted rows, for a caller who may restore them.',
  },
  { name: 'sort', type: 'names', description: 'The fields to sort by, with `-` before one for descending.' },
  { name: 'limit', type: 'integer', description: 'The page size.' },
  { name: 'offset', type: 'integer', description: 'The number of rows to skip.' },
  {
    name: 'cursor',
    description: 'Pages by cursor: empty for the first page, then as the `Link` header gives it.',
  },
  countParameter,
  { name: 'q', description: 'Words to search for. The best matches come first.' },
  { name: 'Range', in: 'header', description: 'In place of `limit` and `offset`, such as `items=50-74`.' },
];
const known = parameters.filter((parameter) => !parameter.in).map(({ name }) => name);

/** `fields[]=a` and `fields[0]=a`, as many clients write a list. */
const INDEXED_LIST = /^(fields|include|counts|sort)\[\d*\]$/;

export const native = { parse, respond, parameters } satisfies QueryDialect;

function parse({ params: given, headers, list, entity }: DialectRequest): DialectQuery {
  const params = new URLSearchParams();
  for (const [name, value] of given)
    if (!isPart(name, 'filter') && !isPart(name, 'aggregates'))
      params.append(INDEXED_LIST.exec(name)?.[1] ?? name, value);
  refuseUnknown(params.keys(), known, (name) =>
    list && entity.has(name) ? `To filter, write filter[${name}]=...` : undefined,
  );

  const include = params
    .getAll('include')
    .flatMap((text) => (text.trimStart().startsWith('{') ? parseJson('include', text) : commaList([text])));
  const [limit, offset] = [single(params, 'limit') || undefined, single(params, 'offset') || undefined];
  const range = list && !limit && !offset ? /^items\s*=(.*)/i.exec(String(headers.range))?.[1] : undefined;
  return {
    filter: allOf(objectsOf(given, 'filter')),
    fields: names(params, 'fields'),
    include: include.length > 0 ? include : undefined,
    counts: names(params, 'counts'),
    aggregates: namedParts(given, 'aggregates'),
    deleted: single(params, 'deleted') || undefined,
    sort: names(params, 'sort'),
    ...(range === undefined ? { limit, offset } : parseRange('Range', range)),
    cursor: single(params, 'cursor'),
    ...parseCount(params),
    search: single(params, 'q'),
  };
}

function respond(page: DialectPage): { headers: Record<string, string | undefined>; body?: undefined } {
  const { cursors, limit, total } = page;
  return {
    headers: {
      'Content-Range': cursors && total === undefined ? undefined : `items ${contentRange(page)}`,
      Link: cursors
        ? pageLinks(cursors, (cursor) => page.urlWith({ cursor }))
        : offsetLinks(page, (offset) => page.urlWith({ limit, offset })),
    },
  };
}
