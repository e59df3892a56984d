import { isRecord } from '../../sql/values/misfit.js';
import { splitKey } from '../key-text.js';
import { countParameter, ESTIMATED_HEADER, parseCount } from './count.js';
import { allOf, badParameter, json, refuseUnknown } from './parameters.js';
import type { DialectEntity, QueryDialect } from './query-dialect.js';
import { contentRange, parseRange } from './ranges.js';

/** The suffixes that react-admin's guides give to filter inputs, as in `price_gte`. */
const SUFFIX = /^(.+)_(gte?|lte?|neq?|eq|q)$/;
const operatorOf: Record<string, string> = { neq: 'ne', q: 'contains' };

/** What ra-data-simple-rest sends and expects. */
export const reactAdmin: QueryDialect = {
  parse({ params, paged, entity }) {
    refuseUnknown(params.keys(), ['filter', 'sort', 'range', 'embed', 'count']);
    const given = json(params, 'filter') ?? {};
    if (!isRecord(given)) throw badParameter('filter', 'Expected an object of conditions.');
    const { q: words, ...others } = given;
    const isSearch = words !== undefined && !entity.has('q');
    if (isSearch && typeof words !== 'string') throw badParameter('filter', 'Expected text for "q".');

    const range = pair(params, 'range');
    // getMany sends its ids and no range, and needs every one of the rows.
    const wanted = paged && Array.isArray(given.id) ? given.id.length : undefined;
    return {
      filter: allOf(
        Object.entries(isSearch ? others : given).map(([name, value]) => condition(entity, name, value)),
      ),
      search: isSearch ? (words as string) : undefined,
      sort: sortOf(entity, pair(params, 'sort')),
      include: json(params, 'embed'),
      ...parseCount(params),
      ...(range ? parseRange('range', range.map(positionText).join('-')) : { limit: wanted }),
    };
  },

  respond: (page) => ({
    headers: {
      'Content-Range': `items ${contentRange(page)}`,
      'Access-Control-Expose-Headers': page.estimated
        ? `Content-Range, ${ESTIMATED_HEADER}`
        : 'Content-Range',
    },
  }),

  deleted: (key) => key,
  keyField: 'id',

  parameters: [
    {
      name: 'filter',
      description: 'JSON, such as `{"status":"open","price_gte":10}`. `q` in it is a search.',
    },
    { name: 'sort', description: 'JSON, such as `["title","ASC"]`.' },
    { name: 'range', description: 'JSON, such as `[0,24]`.' },
    { name: 'embed', onRows: true, description: 'A JSON list of the relations to load.' },
    countParameter,
  ],
};

function pair(params: URLSearchParams, name: string): [unknown, unknown] | undefined {
  const value = json(params, name);
  if (value === undefined || (Array.isArray(value) && value.length === 2)) return value as [unknown, unknown];
  throw badParameter(name, 'Expected a JSON list of two values.');
}

/** Only a number or text can be a position. An object from JSON may not even convert to text. */
function positionText(position: unknown): string {
  if (typeof position === 'number' || typeof position === 'string') return String(position);
  if (position === null) return '';
  throw badParameter('range', 'Expected a JSON list of two numbers.');
}

function condition(entity: DialectEntity, name: string, value: unknown): unknown {
  if (entity.has(name)) return { [name]: value };
  if (name === 'id') return byWholeKey(entity, value);
  const [, field, suffix = ''] = SUFFIX.exec(name) ?? [];
  return field === undefined ? { [name]: value } : { [field]: { [operatorOf[suffix] ?? suffix]: value } };
}

function byWholeKey({ key }: DialectEntity, ids: unknown): unknown {
  if (key.length < 2) return { [key[0] ?? 'id']: ids };
  const alternatives = [ids].flat().map((id) => {
    const parts = typeof id === 'string' ? splitKey(id) : [];
    if (parts.length !== key.length) throw badParameter('filter', `An id has ${key.length} parts.`);
    return Object.fromEntries(key.map((name, index) => [name, parts[index]]));
  });
  return { or: alternatives };
}

function sortOf(entity: DialectEntity, sort: [unknown, unknown] | undefined): unknown {
  if (!sort) return undefined;
  const [name, order] = sort;
  const direction = typeof order === 'string' ? order.toLowerCase() : order;
  return (name === 'id' && !entity.has('id') ? entity.key : [name]).map((field) => ({ field, direction }));
}
