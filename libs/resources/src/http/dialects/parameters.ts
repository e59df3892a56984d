import type { Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import type { ResourceError } from '../../errors/resource-error.js';
import { quote, unknownName } from '../../errors/suggest.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { isRecord, Misfit } from '../../sql/values/misfit.js';
import { jsonMisfit } from '../../sql/values/parse-structures.js';
import { parseBoolean } from '../../sql/values/parse-value.js';
import { nestBrackets } from '../request/search-params.js';

export function badParameter(name: string, message: string): ResourceError {
  return invalidQuery(pointerTo('', name), message, 'invalid_value');
}

/** `advice` may know better than the nearest name what was meant. */
export function refuseUnknown(
  names: Iterable<string>,
  known: readonly string[],
  advice?: (name: string) => string | undefined,
): void {
  for (const name of names) {
    if (known.includes(name)) continue;
    const fix = advice?.(name);
    const message = fix ? `Unknown parameter ${quote(name)}. ${fix}` : unknownName('parameter', name, known);
    throw invalidQuery(pointerTo('', name), message, 'unknown_parameter');
  }
}

/** A parameter with one value. It may be repeated, but not with another. */
export function single(params: URLSearchParams, name: string): string | undefined {
  const [value, ...others] = params.getAll(name);
  if (others.some((other) => other !== value))
    throw badParameter(name, `${quote(name)} is given twice, with different values.`);
  return value;
}

export function flag(params: URLSearchParams, name: string): boolean | undefined {
  const text = single(params, name);
  const value = text === undefined ? undefined : parseBoolean(text);
  if (value instanceof Misfit) throw badParameter(name, value.message);
  return value;
}

/** The members of comma-separated lists, without padding. */
export function commaList(texts: readonly string[]): string[] {
  return texts.flatMap((text) => text.split(',').flatMap((member) => member.trim() || []));
}

export function names(params: URLSearchParams, name: string): string[] | undefined {
  const list = commaList(params.getAll(name));
  return list.length > 0 ? list : undefined;
}

export function parseJson(name: string, text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text.trim());
  } catch {
    throw badParameter(name, `${quote(name)} is not valid JSON.`);
  }
  const misfit = jsonMisfit(value, false);
  if (misfit) throw badParameter(name, misfit.message);
  return value;
}

export function json(params: URLSearchParams, name: string): unknown {
  const text = single(params, name);
  return text ? parseJson(name, text) : undefined;
}

/** Whether a parameter is `part` itself, or that with brackets after it. */
export function isPart(name: string, part: string): boolean {
  return name === part || name.startsWith(`${part}[`);
}

const LIST_OPERATOR = /\]\[(in|nin|between|overlaps)\]$/;

/** Every object that a URL gives for `part`: each as JSON, and one for all that is in brackets. */
export function objectsOf(params: URLSearchParams, part: string): unknown[] {
  const objects = params.getAll(part).flatMap((text) => (text ? [parseJson(part, text)] : []));
  const brackets: Record<string, string | string[]> = {};
  for (const [name, value] of params) {
    if (name === part || !isPart(name, part)) continue;
    // Only a list operator splits at commas, so equality on `a,b` is equality on that text.
    if (LIST_OPERATOR.test(name)) brackets[name] = [...(brackets[name] ?? []), ...commaList([value])];
    else brackets[name] = name in brackets ? [brackets[name]!, value].flat() : value;
  }
  return Object.keys(brackets).length > 0
    ? [...objects, nestBrackets(brackets, 'invalid_query')[part]]
    : objects;
}

/** The same for a part that gives names to things, such as `aggregates`, as one object. */
export function namedParts(params: URLSearchParams, part: string): Row | undefined {
  const entries = objectsOf(params, part).flatMap((object) => {
    if (!isRecord(object)) throw badParameter(part, `${quote(part)} takes an object.`);
    return Object.entries(object);
  });
  const named = Object.fromEntries(entries);
  if (Object.keys(named).length < entries.length)
    throw badParameter(part, `${quote(part)} gives one name twice.`);
  return entries.length > 0 ? named : undefined;
}

/** One filter for several that must all hold. */
export function allOf(filters: readonly unknown[]): unknown {
  return filters.length > 1 ? { and: filters } : filters[0];
}
