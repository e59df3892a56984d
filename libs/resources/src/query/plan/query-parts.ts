import { callOptionNames } from '../../access/access-options.js';
import { pointerTo } from '../../errors/pointer.js';
import { unknownName } from '../../errors/suggest.js';
import { isRecord, Misfit } from '../../sql/values/misfit.js';
import { parseBigint } from '../../sql/values/parse-numbers.js';
import { invalidQuery } from '../filter/name-resolver.js';
import type { UncheckedQuery } from '../query.js';

export const selectionParts = ['fields', 'include', 'counts', 'aggregates'];
/** What chooses the roots of any read. */
export const rootParts = ['filter', 'scope', 'deleted'];
export const findParts = [...selectionParts, ...rootParts, 'sort', 'limit', 'offset'];
export const aggregateParts = [...rootParts, 'groupBy', 'aggregates', 'having', 'sort', 'limit', 'offset'];

/** A misspelt part would otherwise be passed over, and a `where` in place of `filter` would read every row. */
export function checkParts(query: unknown, parts: readonly string[], pointer = ''): UncheckedQuery {
  if (!isRecord(query)) throw invalidQuery(pointer, 'Expected a query object.');
  const unknown = Object.keys(query).find((part) => !parts.includes(part) && query[part] !== undefined);
  if (unknown === undefined) return query;
  const advice = callOptionNames.includes(unknown)
    ? 'It is an option, and a service takes its options after the query.'
    : `It takes ${parts.join(', ')}.`;
  throw invalidQuery(pointerTo(pointer, unknown), `${unknownName('query part', unknown, parts)} ${advice}`);
}

export function checkAmount(value: unknown, pointer: string): number | undefined {
  if (value === undefined || value === null) return undefined;
  const parsed = parseBigint(value);
  if (parsed instanceof Misfit || Number(parsed) < 0 || !Number.isSafeInteger(Number(parsed))) {
    throw invalidQuery(pointer, 'Expected a whole number, 0 or more.', 'invalid_value');
  }
  return Number(parsed);
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? Array.from(value) : value === undefined ? [] : [value];
}

export function namesIn(value: unknown, pointer: string): string[] {
  const names = listOf(value);
  if (names.every((name) => typeof name === 'string')) return names;
  throw invalidQuery(pointer, 'Expected a list of names.');
}

export function splitPath(path: string): [first: string, rest: string | undefined] {
  const dot = path.indexOf('.');
  return dot < 0 ? [path, undefined] : [path.slice(0, dot), path.slice(dot + 1)];
}
