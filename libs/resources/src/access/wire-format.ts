import { isDate, isUint8Array } from 'node:util/types';
import { utc } from '@date-fns/utc';
import { format } from 'date-fns/format';
import { parse } from 'date-fns/parse';
import type { Schema } from '../catalog/declarations.js';
import type { Field, Row } from '../catalog/entity.js';
import type { FieldType } from '../catalog/field-type.js';
import { startOfDay } from '../sql/values/calendar-days.js';
import { isoText } from '../sql/values/iso-text.js';
import { exactIsoText } from '../sql/values/microseconds.js';
import { isRecord, Misfit } from '../sql/values/misfit.js';
import { parseDay } from '../sql/values/parse-dates.js';
import type { Bound } from '../sql/values/parse-structures.js';
import { parseValue } from '../sql/values/parse-value.js';

/** Turns a loaded value into what a caller receives. */
export type Presenter = (value: unknown, row: Row) => unknown;

/** The application's own conversions of a field on its way out, or undefined when it has none. */
export function customPresenter(field: Field, name: string, schema: Schema): Presenter | undefined {
  const own = field.rules.format;
  const pattern = datePattern(field, schema);
  const perField = ownValue(schema.propertyFormat, field.name) ?? ownValue(schema.propertyFormat, name);
  const empty = schema.empty?.[Object.hasOwn(schema.empty, field.type.key) ? field.type.key : 'all'] ?? null;
  // A number that a getter makes of a decimal or a bigint is meant to be one.
  const byGetter = field.hasGetter && holdsExactNumbers(field.type) ? presentAsGiven : undefined;
  if (!own && !pattern && !perField && !schema.formatter && empty === null) return byGetter;

  const plain = byGetter ?? plainPresenter(field.type);
  return (loaded, row) => {
    const stored = isDeclaredDay(field.type) ? dayOf(loaded) : loaded;
    // @Field goes first, so that a schema's function gets what a masking format leaves.
    let value = stored;
    if (own && value !== null) value = typeof own === 'string' ? formatDate(value, own) : own(value, row);
    if (perField) value = perField(value, row);
    else if (schema.formatter) value = schema.formatter(name, value, row, field.name);
    if (pattern && isDate(value)) value = formatDate(value, pattern);
    if (value === null) return empty;
    return value === stored && plain ? plain(value) : toJsonValue(value);
  };
}

function datePattern({ rules, type }: Field, schema: Schema): string | undefined {
  if (typeof rules.format === 'string') return rules.format;
  return type.kind === 'timestamp' ? schema.dateFormat : undefined;
}

/** Where only the column says so, a migration may have given it a time of day, which must not be cut off. */
function isDeclaredDay({ kind, sql }: FieldType): boolean {
  return kind === 'date' && sql.toUpperCase() === 'DATE';
}

/** The database gives a day as text, but a row made by hand can hold a Date. */
function dayOf(value: unknown): unknown {
  const day = isDate(value) ? parseDay(value) : value;
  return day instanceof Misfit ? value : day;
}

function ownValue<Value>(
  record: Readonly<Record<string, Value>> | undefined,
  key: string,
): Value | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}

function presentAsGiven(value: unknown): unknown {
  return Array.isArray(value) ? value.map(presentAsGiven) : toJsonValue(value);
}

function holdsExactNumbers(type: FieldType): boolean {
  return type.kind === 'array'
    ? holdsExactNumbers(type.element)
    : type.kind === 'bigint' || type.kind === 'decimal';
}

/** What makes a type's values safe for JSON, or undefined when they already are. */
export function plainPresenter(type: FieldType): ((value: unknown) => unknown) | undefined {
  switch (type.kind) {
    case 'bigint':
    case 'decimal':
      return (value) => (typeof value === 'number' || typeof value === 'bigint' ? String(value) : value);
    case 'date':
      return isDeclaredDay(type) ? (value) => toJsonValue(dayOf(value)) : toJsonValue;
    case 'timestamp':
      return type.exact ? (value) => (isDate(value) ? exactIsoText(value) : toJsonValue(value)) : toJsonValue;
    case 'float':
    case 'binary':
      return toJsonValue;
    case 'other':
      return (value) =>
        isRecord(value) && typeof value.toPostgres === 'function'
          ? (value.toPostgres as () => string)()
          : toJsonValue(value);
    case 'array': {
      const element = plainPresenter(type.element);
      const nests = type.element.kind !== 'range';
      const list = (values: unknown): unknown =>
        Array.isArray(values) ? values.map(nests ? list : element!) : element!(values);
      return element && list;
    }
    case 'range':
      return (bounds) =>
        (bounds as Bound[] | null)?.map((end) =>
          isRecord(end) ? { ...end, value: toJsonValue(end.value) } : toJsonValue(end),
        ) ?? null;
    default:
      return undefined;
  }
}

export function toJsonValue(value: unknown): unknown {
  if (typeof value === 'object') {
    if (isDate(value)) return isoText(value);
    return isUint8Array(value) ? Buffer.from(value).toString('base64') : value;
  }
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))
    ? String(value)
    : value;
}

/** Patterns work in UTC, so neither a timestamp nor a date-only value depends on the server's zone. */
export function formatDate(value: unknown, pattern: string): unknown {
  if (!isDate(value) && typeof value !== 'string') return value;
  const date = (typeof value === 'string' && startOfDay(value)) || new Date(value);
  const year = date.getUTCFullYear();
  // A pattern would show 31 BC as the year 31. Such a date keeps its plain form, in which it can be sent back.
  return year >= FIRST_YEAR_IN_PATTERNS && year <= 9999
    ? format(date, pattern, { in: utc })
    : toJsonValue(value);
}

// date-fns reads the 24 of 03/04/24 as the year 24, so no pattern is taken to mean an earlier one.
const FIRST_YEAR_IN_PATTERNS = 100;

// Puts the two-digit years of `yy` between 1970 and 2069.
const REFERENCE_DATE = Date.UTC(2020, 0, 1);

/** The field's `parse` or date pattern, applied to what a caller sent. ISO dates are always understood too. */
export function inputConverter(field: Field, schema: Schema): ((input: unknown) => unknown) | undefined {
  const own = field.rules.parse;
  if (typeof own === 'function') {
    return (input) => {
      try {
        return own(input);
      } catch (error) {
        return new Misfit(error instanceof Error ? error.message : 'The value is not valid for this field.');
      }
    };
  }
  const pattern = own ?? datePattern(field, schema);
  if (pattern === undefined) return undefined;
  return (input) => {
    if (typeof input !== 'string') return input;
    const time = parse(input.trim(), pattern, REFERENCE_DATE, { in: utc }).getTime();
    if (new Date(time).getUTCFullYear() >= FIRST_YEAR_IN_PATTERNS) return new Date(time);
    return parseValue(field.type, input, true) instanceof Misfit
      ? new Misfit(`Expected a date in the form ${pattern}.`)
      : input;
  };
}
