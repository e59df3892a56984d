import type { FieldType } from '../../catalog/field-type.js';
import { isoText } from './iso-text.js';
import type { Bound } from './parse-structures.js';

/** A parsed or stored value in PostgreSQL's own text form. */
export function valueText(type: FieldType, value: unknown): string | null {
  if (value === null || value === undefined) return null;
  switch (type.kind) {
    case 'json':
    case 'geometry':
      return JSON.stringify(value);
    case 'timestamp':
      return typeof value === 'object' ? isoText(value as Date) : scalarText(value);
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
      element = typeof value === 'number' ? String(value) : quoted(valueText(type, value));
    previous = value;
    text += text ? `,${element}` : element;
  }
  return `{${text}}`;
}

function scalarText(value: unknown): string {
  if (typeof value === 'string') return value;
  return (value as { toPostgres?(): string }).toPostgres?.() ?? String(value);
}

function arrayText(element: FieldType, values: unknown[]): string {
  const isMatrix = element.kind !== 'json' && element.kind !== 'range' && values.some(Array.isArray);
  return isMatrix
    ? `{${values.map((row) => (Array.isArray(row) ? arrayText(element, row) : 'NULL')).join(',')}}`
    : listText(element, values);
}

function rangeText(element: FieldType, [lower, upper]: Bound[]): string {
  if (!lower || !upper) return 'empty';
  const isWhole = element.kind === 'integer' || element.kind === 'bigint';
  const end = ({ value }: Bound) =>
    value === null || (isWhole && !Number.isFinite(Number(value))) ? '' : quoted(valueText(element, value));
  return `${lower.inclusive ? '[' : '('}${end(lower)},${end(upper)}${upper.inclusive ? ']' : ')'}`;
}

const NEEDS_ESCAPE = /["\\]/;

function quoted(text: string | null): string {
  if (text === null) return 'NULL';
  return `"${NEEDS_ESCAPE.test(text) ? text.replace(/["\\]/g, '\\$&') : text}"`;
}
