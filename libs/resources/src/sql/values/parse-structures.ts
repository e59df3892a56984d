import { isUint8Array } from 'node:util/types';
import { startOfDay } from './calendar-days.js';
import { isRecord, isUnsafeInteger, Misfit, textMisfit, unsafeInteger } from './misfit.js';

type ParseElement = (value: unknown) => unknown;

/** One end of a range, as Sequelize reads it. A null value is unbounded. */
export interface Bound {
  readonly value: unknown;
  readonly inclusive: boolean;
}

const DEEPEST_JSON = 256;
const DEEPEST_ARRAY = 6;

export function jsonMisfit(value: unknown, fromCaller: boolean, depth = 0): Misfit | undefined {
  if (typeof value === 'string') return textMisfit(value);
  if (typeof value === 'bigint') return new Misfit('JSON cannot hold a BigInt. Use a string.');
  // From 1e21 on, a number is written with an exponent and claims no exact digits.
  if (fromCaller && isUnsafeInteger(value) && Math.abs(value as number) < 1e21) return unsafeInteger;
  if (typeof value !== 'object' || value === null) return undefined;
  if (depth === DEEPEST_JSON) return new Misfit(`JSON cannot nest deeper than ${DEEPEST_JSON} levels.`);
  for (const [key, member] of Object.entries(value)) {
    const misfit = textMisfit(key) ?? jsonMisfit(member, fromCaller, depth + 1);
    if (misfit) return misfit;
  }
  return undefined;
}

/** A caller's text is base64, as in responses. Server code's is UTF-8, as in Sequelize. */
export function parseBinary(value: unknown, fromCaller: boolean): Buffer | Misfit {
  if (isUint8Array(value)) return Buffer.from(value);
  if (typeof value !== 'string')
    return new Misfit(fromCaller ? 'Expected base64 text.' : 'Expected a Buffer.');
  if (!fromCaller) return Buffer.from(value);
  const text = value.replace(/[\r\n]/g, '');
  return /^[\w+/-]*={0,2}$/.test(text) && text.length % 4 !== 1
    ? Buffer.from(text, 'base64')
    : new Misfit('Expected base64 text.');
}

/** `nests` is false for elements that are arrays themselves, as JSON and ranges can be. */
export function parseArray(
  value: unknown,
  parseElement: ParseElement,
  nests: boolean,
  depth = 1,
): unknown[] | Misfit {
  if (!Array.isArray(value)) return new Misfit('Expected a list.');
  const elements: unknown[] = [];
  for (const [index, element] of (value as unknown[]).entries()) {
    const isDimension = nests && Array.isArray(element) && depth < DEEPEST_ARRAY;
    const parsed = isDimension
      ? parseArray(element, parseElement, nests, depth + 1)
      : parseElement(element ?? null);
    if (parsed instanceof Misfit) return new Misfit(`Element ${index}: ${parsed.message}`, parsed.code);
    elements.push(parsed);
  }
  return nests && !isRectangular(elements) ? RAGGED : elements;
}

const RAGGED = new Misfit('The lists inside a list must all have one length, and cannot be empty.');

function isRectangular(elements: readonly unknown[]): boolean {
  if (!elements.some(Array.isArray)) return true;
  const shape = shapeOf(elements[0]);
  return elements.every(
    (element) => Array.isArray(element) && element.length > 0 && shapeOf(element) === shape,
  );
}

function shapeOf(value: unknown): string {
  return Array.isArray(value) ? `${value.length} ${shapeOf(value[0])}` : '';
}

export function parseRange(value: unknown, parseElement: ParseElement): Bound[] | Misfit {
  if (!Array.isArray(value) || (value.length !== 0 && value.length !== 2)) {
    return new Misfit('Expected a range: [lower, upper], each a value or { value, inclusive }.');
  }
  const bounds: Bound[] = [];
  for (const [index, end] of (value as unknown[]).entries()) {
    const { value: given = null, inclusive = index === 0 } = isRecord(end)
      ? end
      : { value: end, inclusive: undefined };
    const parsed = parseElement(given);
    if (parsed instanceof Misfit) return parsed;
    bounds.push({
      value: parsed,
      inclusive: parsed !== null && (inclusive === true || inclusive === 'true'),
    });
  }
  const [lower, upper] = bounds.map((bound) => magnitude(bound.value));
  return lower! > upper! ? new Misfit('The lower bound of a range cannot be above its upper bound.') : bounds;
}

function magnitude(value: unknown): number {
  if (value === null) return NaN;
  if (typeof value !== 'string' || !/^\d{4,}-/.test(value)) return Number(value);
  return Number(startOfDay(value) ?? Date.parse(value));
}

export function parseHstore(value: unknown): Record<string, string | null> | Misfit {
  if (
    !isRecord(value) ||
    Object.values(value).some((member) => member !== null && typeof member === 'object')
  ) {
    return new Misfit('Expected an object of texts.');
  }
  const entries = Object.entries(value as Record<string, string | number | boolean | null>);
  return (
    jsonMisfit(value, false) ??
    Object.fromEntries(entries.map(([key, member]) => [key, member === null ? null : String(member)]))
  );
}
