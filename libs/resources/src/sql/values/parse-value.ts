import { isIP } from 'node:net';
import type { FieldType } from '../../catalog/field-type.js';
import { isRecord, isUnsafeInteger, Misfit, textMisfit, unsafeInteger } from './misfit.js';
import { parseDay, parseTime, parseTimestamp } from './parse-dates.js';
import { parseBigint, parseDecimal, parseFloating, parseInteger } from './parse-numbers.js';
import { jsonMisfit, parseArray, parseBinary, parseHstore, parseRange } from './parse-structures.js';

/**
 * Reads input as its column's type, into the form in which rows are read back, or returns a `Misfit`.
 * `fromCaller` marks input that crossed the wire, where binary is base64.
 */
export function parseValue(type: FieldType, value: unknown, fromCaller: boolean): unknown {
  if (value === null) return null;
  switch (type.kind) {
    case 'text':
      return parseText(value, type.length);
    case 'integer':
      return parseInteger(value, type.bits);
    case 'bigint':
      return parseBigint(value);
    case 'decimal':
      return parseDecimal(value, type.precision, type.scale);
    case 'float':
      return parseFloating(value, type.single);
    case 'boolean':
      return parseBoolean(value);
    case 'timestamp':
      return parseTimestamp(value, fromCaller);
    case 'date':
      return parseDay(value);
    case 'time':
      return parseTime(value);
    case 'uuid':
      return parseUuid(value);
    case 'enum':
      return parseChoice(value, type.values);
    case 'json':
      return jsonMisfit(value, fromCaller) ?? value;
    case 'binary':
      return parseBinary(value, fromCaller);
    case 'array': {
      const { element } = type;
      return parseArray(
        value,
        (member) => parseValue(element, member, fromCaller),
        element.kind !== 'json' && element.kind !== 'range',
      );
    }
    case 'range':
      return parseRange(value, (end) =>
        end === Infinity || end === -Infinity ? end : parseValue(type.element, end, fromCaller),
      );
    case 'hstore':
      return parseHstore(value);
    case 'address':
      return parseAddress(value);
    case 'mac':
      return parseMac(value);
    case 'geometry':
      return isRecord(value) ? (jsonMisfit(value, false) ?? value) : new Misfit('Expected a GeoJSON object.');
    case 'other':
      // The driver reads some types, such as intervals, into objects that know their own text.
      return parseText(
        isRecord(value) && typeof value.toPostgres === 'function'
          ? (value.toPostgres as () => string)()
          : value,
        undefined,
      );
  }
}

export function parseText(value: unknown, length: number | undefined): string | Misfit {
  if (isUnsafeInteger(value)) return unsafeInteger;
  const text =
    typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean'
      ? String(value)
      : value;
  if (typeof text !== 'string') return new Misfit('Expected text.');
  // PostgreSQL counts characters, of which one can take two UTF-16 units.
  if (
    length !== undefined &&
    text.length > length &&
    (text.length > 2 * length || [...text].length > length)
  ) {
    return new Misfit(`Expected at most ${length} characters.`, 'too_long');
  }
  return textMisfit(text) ?? text;
}

export function parseBoolean(value: unknown): boolean | Misfit {
  if (typeof value === 'boolean') return value;
  const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
  if (/^(true|t|1|yes|on)$/i.test(text)) return true;
  return /^(false|f|0|no|off)$/i.test(text) ? false : new Misfit('Expected true or false.');
}

function parseUuid(value: unknown): string | Misfit {
  const groups =
    typeof value === 'string' &&
    /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/.exec(
      value.trim().toLowerCase(),
    );
  return groups ? groups.slice(1).join('-') : new Misfit('Expected a UUID.');
}

function parseChoice(value: unknown, choices: readonly string[]): string | Misfit {
  const text = typeof value === 'number' ? String(value) : value;
  return choices.find((choice) => choice === text) ?? new Misfit(`Expected one of ${choices.join(', ')}.`);
}

function parseAddress(value: unknown): string | Misfit {
  const [text = '', host = '', prefix = '0'] =
    (typeof value === 'string' && /^([\da-f:.]+)(?:\/(\d{1,3}))?$/i.exec(value.trim())) || [];
  const version = isIP(host);
  return version && Number(prefix) <= (version === 4 ? 32 : 128)
    ? text
    : new Misfit('Expected an IP address.');
}

function parseMac(value: unknown): string | Misfit {
  const digits = typeof value === 'string' ? value.trim().toLowerCase().replace(/[:.-]/g, '') : '';
  return /^[\da-f]{12}$/.test(digits)
    ? digits.match(/../g)!.join(':')
    : new Misfit('Expected a MAC address.');
}
