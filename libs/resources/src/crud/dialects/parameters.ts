import { pointerTo } from '../../errors/pointer.js';
import type { ResourceError } from '../../errors/resource-error.js';
import { quote, unknownName } from '../../errors/suggest.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { Misfit } from '../../sql/values/misfit.js';
import { jsonMisfit } from '../../sql/values/parse-structures.js';
import { parseBoolean } from '../../sql/values/parse-value.js';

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

/** One filter for several that must all hold. */
export function allOf(filters: readonly unknown[]): unknown {
  return filters.length > 1 ? { and: filters } : filters[0];
}
