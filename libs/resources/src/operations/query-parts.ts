import type { Endpoint } from './resource/describe-resource.js';
import type { Route } from '../http/boot/route-table.js';

const selection = ['fields', 'include', 'counts', 'aggregates'];
const condition = ['filter', 'require'];

/** The routes for many rows, each with the parts of a query that it takes. A list takes them all. */
const partsForMany: Partial<Record<Route['name'], readonly string[] | 'all'>> = {
  list: 'all',
  meta: 'all',
  aggregate: [...condition, 'search', 'groupBy', 'aggregates', 'having', 'sort', 'limit', 'offset'],
  export: [...condition, 'search', ...selection, 'sort'],
  updateMany: condition,
  deleteMany: condition,
};

export function readsManyRows({ name }: Route): boolean {
  return name in partsForMany;
}

/** Tells whether a route takes a part of a query from its URL. */
export function takenParts({ name, verb }: Route, { via, routes }: Endpoint): (part: string) => boolean {
  const forOne = verb === 'DELETE' ? [] : verb === 'GET' ? [...selection, 'require'] : selection;
  const parts = partsForMany[name] ?? forOne;
  return (part) => {
    if (part === 'deleted') return verb === 'GET' && !via && Boolean(routes.restore);
    // A scope can lift the default one, so only the server names it.
    return part !== 'scope' && (parts === 'all' || parts.includes(part));
  };
}
