import type { UncheckedQuery } from '../query/query.js';
import { isRecord } from '../sql/values/misfit.js';

/** Every field that a query names, those in the queries of its includes too. */
export function selectedPaths(query: UncheckedQuery): string[] {
  const nested = nestedQueries(query).flatMap(([path, inner]) =>
    selectedPaths(inner).map((name) => `${path}.${name}`),
  );
  return [...([query.fields ?? []].flat() as string[]), ...nested];
}

/** The names that a query gives to aggregates, at any depth. */
export function aggregateNames(query: UncheckedQuery): string[] {
  const own = isRecord(query.aggregates) ? Object.keys(query.aggregates) : [];
  return [...own, ...nestedQueries(query).flatMap(([, inner]) => aggregateNames(inner))];
}

function nestedQueries({ include }: UncheckedQuery): [path: string, query: UncheckedQuery][] {
  return [include]
    .flat()
    .filter(isRecord)
    .flatMap((queries) => Object.entries(queries))
    .filter((entry): entry is [string, Record<string, unknown>] => isRecord(entry[1]));
}
