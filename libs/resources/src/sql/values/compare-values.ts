import { isIPv6 } from 'node:net';
import { isDate } from 'node:util/types';
import type { Field, Row } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { microsecondsOf } from './microseconds.js';
import { isRecord, Misfit } from './misfit.js';
import { parseDay, parseTimestamp } from './parse-dates.js';
import { plainDecimal } from './parse-numbers.js';
import { valueText } from './value-text.js';

/** Equal for two values exactly when PostgreSQL holds them equal, so it can key a Map. */
export type Identity = string | number;

export function identityOf(type: FieldType, value: unknown): Identity {
  switch (type.kind) {
    // An INTEGER key can point at a BIGINT or a NUMERIC one, so they share their identities.
    case 'integer':
    case 'bigint':
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    case 'text': {
      const text = type.padded ? String(value).trimEnd() : String(value);
      return type.fold?.(text) ?? (type.caseless ? text.toLowerCase() : text);
    }
    case 'decimal': {
      const text = plainDecimal(String(value));
      return Number.isSafeInteger(Number(text)) && !text.includes('.') ? Number(text) : text;
    }
    case 'float':
      return type.single ? Math.fround(Number(value)) : Number(value);
    case 'time':
      return String(value)
        .replace(/(\.\d*?)0*$/, '$1')
        .replace(/\.$/, '');
    case 'timestamp':
      return valueText(type, momentOf(value)) ?? '';
    case 'address':
      return plainAddress(String(value));
    default:
      return valueText(type, value) ?? '';
  }
}

/** A `date` column under a `DATE` attribute is read as text. */
function momentOf(value: unknown): unknown {
  const moment = typeof value === 'string' ? parseTimestamp(value, false) : value;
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
  switch (type.kind) {
    case 'text':
      return type.padded && (a as string).trimEnd() === (b as string).trimEnd();
    case 'timestamp':
      return timeOf(a) === timeOf(b) && (!type.exact || microsecondsOf(a) === microsecondsOf(b));
    case 'date':
      return dayOf(a) === dayOf(b);
    case 'float':
      return Object.is(a, b) || (type.single && Math.fround(a as number) === Math.fround(b as number));
    case 'json':
    case 'geometry':
    case 'hstore':
      return sameJson(a, b);
    case 'array':
      return sameList(a, b, (x, y) =>
        sameValue(
          Array.isArray(x) && type.element.kind !== 'json' && type.element.kind !== 'range'
            ? type
            : type.element,
          x,
          y,
        ),
      );
    default:
      return identityOf(type, a) === identityOf(type, b);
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
