import { isIPv6 } from 'node:net';
import { isDate } from 'node:util/types';
import type { Field, Row } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { asStored, intervalOf, withoutPadding } from './as-stored.js';
import { startOfDay } from './calendar-days.js';
import { lengthOf } from './intervals.js';
import { microsecondsOf } from './microseconds.js';
import { isRecord, Misfit } from './misfit.js';
import { parseDay, parseTimestamp } from './parse-dates.js';
import { plainDecimal } from './parse-numbers.js';
import type { Bound } from './parse-structures.js';
import { rangeIdentity } from './range-identity.js';
import { valueText } from './value-text.js';

/** Equal for two values exactly when PostgreSQL holds them equal, so it can key a Map. It does not round: see `asStored`. */
export type Identity = string | number;

export function identityOf(type: FieldType, value: unknown): Identity {
  switch (type.kind) {
    // An INTEGER key can point at a BIGINT or a NUMERIC one, so they share their identities.
    case 'integer':
    case 'bigint':
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    case 'text': {
      const text = type.padded ? withoutPadding(String(value)) : String(value);
      return type.fold?.(text) ?? (type.caseless ? text.toLowerCase() : text);
    }
    case 'decimal': {
      const text = plainDecimal(String(value));
      return Number.isSafeInteger(Number(text)) && !text.includes('.') ? Number(text) : text;
    }
    case 'float':
      return Number(value);
    case 'uuid':
      return String(value).toLowerCase();
    case 'time':
      return String(value)
        .replace(/(\.\d*?)0*$/, '$1')
        .replace(/\.$/, '');
    case 'timestamp':
      return valueText(type, momentOf(value)) ?? '';
    case 'address':
      return plainAddress(String(value));
    default:
      return (
        (type.custom?.encode ? undefined : structureIdentity(type, value)) ?? valueText(type, value) ?? ''
      );
  }
}

function structureIdentity(type: FieldType, value: unknown): string | undefined {
  switch (type.kind) {
    case 'json':
    case 'hstore':
      return JSON.stringify(value, (_, held: unknown) =>
        isRecord(held) ? Object.fromEntries(Object.entries(held).sort(([a], [b]) => (a < b ? -1 : 1))) : held,
      );
    case 'array': {
      const identify = (member: unknown) =>
        member === null ? null : String(identityOf(memberType(type, member), member));
      return Array.isArray(value) ? JSON.stringify(value.map(identify)) : undefined;
    }
    case 'range':
      return Array.isArray(value) ? rangeIdentity(type.element, value as Bound[], identityOf) : undefined;
    default:
      if (type.rounding?.of === 'time') return String(asStored(type, value));
      return type.rounding?.of === 'interval' ? intervalIdentity(value) : undefined;
  }
}

function intervalIdentity(value: unknown): string | undefined {
  const interval = intervalOf(value);
  return interval && String(lengthOf(interval));
}

/** A list in an array is one of its dimensions, unless its elements are lists themselves. */
function memberType(array: FieldType & { element: FieldType }, member: unknown): FieldType {
  const { element } = array;
  return Array.isArray(member) && element.kind !== 'json' && element.kind !== 'range' ? array : element;
}

/** A `date` column under a `DATE` attribute is read as text. */
function momentOf(value: unknown): unknown {
  const moment = typeof value === 'string' ? (startOfDay(value) ?? parseTimestamp(value, false)) : value;
  return moment instanceof Misfit ? value : moment;
}

function timeOf(value: unknown): number {
  return value instanceof Date ? value.getTime() : Number(momentOf(value));
}

/** A timestamp column under a `DATEONLY` attribute is read as a `Date`, and shown as its day. */
function dayOf(value: unknown): unknown {
  return isDate(value) ? parseDay(value) : value;
}

/** One spelling for each address, without a prefix that covers all of it. */
function plainAddress(text: string): string {
  const [host = '', prefix] = text.split('/');
  const [plain, bits] = isIPv6(host) ? [new URL(`http://[${host}]`).hostname, 128] : [host, 32];
  return `${plain}/${Number(prefix ?? bits)}`;
}

/** The identity of a row by some of its fields, or undefined when one of them has no value. */
export function rowIdentity(fields: readonly Field[], row: Row): Identity | undefined {
  if (fields.length === 1) {
    const value = row[fields[0]!.name];
    return value === undefined || value === null ? undefined : identityOf(fields[0]!.type, value);
  }
  const parts = fields.map((field) => rowIdentity([field], row));
  return parts.length === 0 || parts.includes(undefined) ? undefined : JSON.stringify(parts);
}

/** Whether writing `a` over `b` would change nothing. */
export function sameValue(type: FieldType, a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (a === null || b === null || a === undefined || b === undefined) return false;
  if (type.custom?.encode) return sameJson(a, b) && valueText(type, a) === valueText(type, b);
  return type.rounding ? sameStored(type, asStored(type, a), asStored(type, b)) : sameStored(type, a, b);
}

function sameStored(type: FieldType, a: unknown, b: unknown): boolean {
  if (a === b) return true;
  switch (type.kind) {
    case 'text':
      return type.padded && withoutPadding(a as string) === withoutPadding(b as string);
    case 'timestamp':
      return timeOf(a) === timeOf(b) && (!type.exact || microsecondsOf(a) === microsecondsOf(b));
    case 'date':
      return dayOf(a) === dayOf(b);
    case 'float':
      return Number(a) === Number(b) || (Object.is(Number(a), NaN) && String(a) === String(b));
    case 'json':
    case 'geometry':
    case 'hstore':
      return sameJson(a, b);
    case 'array':
      return sameList(a, b, (x, y) => sameValue(memberType(type, x), x, y));
    default:
      // A day equals 24 hours, but is stored as another interval.
      return type.rounding?.of !== 'interval' && identityOf(type, a) === identityOf(type, b);
  }
}

/** Compares what JSON would keep of two values, whatever the order of their keys. */
export function sameJson(left: unknown, right: unknown): boolean {
  const [a, b] = [jsonOf(left), jsonOf(right)];
  if (!isRecord(a) || !isRecord(b)) return a === b || sameList(a, b, sameJson);
  const keys = definedKeys(a);
  return (
    keys.length === definedKeys(b).length &&
    keys.every((key) => Object.hasOwn(b, key) && sameJson(a[key], b[key]))
  );
}

function jsonOf(value: unknown): unknown {
  const { toJSON } = (value ?? {}) as { toJSON?: unknown };
  return typeof toJSON === 'function' ? toJSON.call(value) : value;
}

function definedKeys(record: Row): string[] {
  return Object.keys(record).filter((key) => record[key] !== undefined);
}

function sameList(a: unknown, b: unknown, same: (a: unknown, b: unknown) => boolean): boolean {
  return (
    Array.isArray(a) &&
    Array.isArray(b) &&
    a.length === b.length &&
    a.every((member, index) => same(member, b[index]))
  );
}
