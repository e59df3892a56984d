import { isDate, isUint8Array } from 'node:util/types';
import type { FieldType } from '../../catalog/field-type.js';
import { isoText } from './iso-text.js';
import { JsonText } from './json-numbers.js';
import { exactIsoText } from './microseconds.js';
import { isRecord } from './misfit.js';
import type { Bound } from './parse-structures.js';

/** A parsed or stored value in PostgreSQL's own text form. */
export function valueText(type: FieldType, value: unknown): string | null {
  if (value === null || value === undefined) return null;
  if (type.custom?.encode) return driverText(type.custom.encode(value).values[0] ?? null);
  switch (type.kind) {
    case 'json':
    case 'geometry':
      return value instanceof JsonText ? value.text : JSON.stringify(value);
    case 'timestamp':
      return typeof value === 'object' ? timestampText(value as Date, type.exact) : scalarText(value);
    case 'binary':
      return `\\x${(value as Buffer).toString('hex')}`;
    case 'array':
      return arrayText(type.element, value as unknown[]);
    case 'range':
      return rangeText(type.element, value as Bound[]);
    case 'hstore':
      return Object.entries(value as Record<string, string | null>)
        .map(([key, member]) => `${quoted(key)}=>${quoted(member)}`)
        .join(',');
    default:
      return scalarText(value);
  }
}

/** An array literal with one element for each value. */
export function listText(type: FieldType, values: readonly unknown[]): string {
  let text = '';
  let previous: unknown = listText;
  let element = '';
  for (const value of values) {
    // Timestamps and parent keys come in long runs.
    if (value !== previous)
      element = typeof value === 'number' && !type.custom ? String(value) : quoted(valueText(type, value));
    previous = value;
    text += text ? `,${element}` : element;
  }
  return `{${text}}`;
}

function scalarText(value: unknown): string {
  if (typeof value === 'string') return value;
  return objectText(value) ?? (Array.isArray(value) ? JSON.stringify(value) : String(value));
}

/** The driver reads intervals, points, circles and ranges of any type into objects. */
export function objectText(value: unknown): string | undefined {
  if (isBounds(value)) return boundsText(value, driverText);
  if (!isRecord(value)) return undefined;
  if (typeof value.toPostgres === 'function') return (value.toPostgres as () => string)();
  const { x, y, radius, ...rest } = value;
  if (typeof x !== 'number' || typeof y !== 'number' || Object.keys(rest).length > 0) return undefined;
  if (radius === undefined) return `(${x},${y})`;
  return typeof radius === 'number' ? `<(${x},${y}),${radius}>` : undefined;
}

/** What the driver makes of a parameter whose type it is not told. */
export function driverText(value: unknown): string | null {
  if (value === null || value === undefined) return null;
  if (isDate(value)) return timestampText(value, false);
  if (isUint8Array(value)) return `\\x${Buffer.from(value).toString('hex')}`;
  if (Array.isArray(value))
    return `{${value.map((member) => (Array.isArray(member) ? driverText(member) : quoted(driverText(member)))).join()}}`;
  return typeof value === 'object' && !('toPostgres' in value) ? JSON.stringify(value) : scalarText(value);
}

/** PostgreSQL has no year 0, and no signed years. */
function timestampText(date: Date, exact = false): string {
  const iso = exact ? exactIsoText(date) : isoText(date);
  const year = date.getUTCFullYear();
  if (!(year < 1 || year > 9999)) return iso;
  const rest = iso.slice(iso.indexOf('-', 1));
  return year > 0 ? year + rest : `${String(1 - year).padStart(4, '0')}${rest} BC`;
}

function arrayText(element: FieldType, values: unknown[]): string {
  const isMatrix = element.kind !== 'json' && element.kind !== 'range' && values.some(Array.isArray);
  return isMatrix
    ? `{${values.map((row) => (Array.isArray(row) ? arrayText(element, row) : 'NULL')).join(',')}}`
    : isBox(element)
      ? `{${values.map((box) => quoted(valueText(element, box))).join(';')}}`
      : listText(element, values);
}

/** The one type whose arrays are not separated by commas. */
function isBox({ sql }: FieldType): boolean {
  return sql.toUpperCase() === 'BOX';
}

function rangeText(element: FieldType, bounds: Bound[]): string {
  const isWhole = element.kind === 'integer' || element.kind === 'bigint';
  return boundsText(bounds, (value) =>
    isWhole && !Number.isFinite(Number(value)) ? null : valueText(element, value),
  );
}

function boundsText([lower, upper]: Bound[], textOf: (value: unknown) => string | null): string {
  if (!lower || !upper) return 'empty';
  const end = ({ value }: Bound) => {
    const text = value === null ? null : textOf(value);
    return text === null ? '' : quoted(text);
  };
  return `${lower.inclusive ? '[' : '('}${end(lower)},${end(upper)}${upper.inclusive ? ']' : ')'}`;
}

function isBounds(value: unknown): value is Bound[] {
  const isBound = (end: unknown) => isRecord(end) && typeof end.inclusive === 'boolean';
  return Array.isArray(value) && (value.length === 0 || value.length === 2) && value.every(isBound);
}

const NEEDS_ESCAPE = /["\\]/;

function quoted(text: string | null): string {
  if (text === null) return 'NULL';
  return `"${NEEDS_ESCAPE.test(text) ? text.replace(/["\\]/g, '\\$&') : text}"`;
}
