import { isIP } from 'node:net';
import type { FieldType } from '../../catalog/field-type.js';
import type { CustomType } from '../../sequelize/data-types.js';
import { withoutExcessSpaces } from './as-stored.js';
import { isRecord, isUnsafeInteger, Misfit, textMisfit, unsafeInteger } from './misfit.js';
import { parseDay, parseTime, parseTimestamp } from './parse-dates.js';
import { parseBigint, parseDecimal, parseFloating, parseInteger } from './parse-numbers.js';
import { jsonMisfit, parseArray, parseBinary, parseHstore, parseRange } from './parse-structures.js';
import { objectText, valueText } from './value-text.js';

/**
 * Reads input as its column's type, into the form in which rows are read back, or returns a `Misfit`.
 * `fromCaller` marks input that crossed the wire, where binary is base64.
 */
export function parseValue(type: FieldType, value: unknown, fromCaller: boolean): unknown {
  if (value === null) return null;
  if (type.custom) return parseCustom(type, type.custom, value, fromCaller);
  const parsed = parseKind(type, value, fromCaller);
  const staysNumber = type.prefersNumbers && typeof parsed === 'string' && String(Number(parsed)) === parsed;
  return staysNumber && Math.abs(Number(parsed)) <= Number.MAX_SAFE_INTEGER ? Number(parsed) : parsed;
}

function parseCustom(type: FieldType, custom: CustomType, input: unknown, fromCaller: boolean): unknown {
  try {
    const value = custom.accept(input) ?? null;
    if (value === null) return null;
    if (!custom.encode) return parseKind(type, value, fromCaller);
    // Encoding it now reports at its field a value that would otherwise fail the whole statement.
    return textMisfit(valueText(type, value) ?? '') ?? value;
  } catch (error) {
    return new Misfit(error instanceof Error ? error.message : 'The value is not valid for this field.');
  }
}

function parseKind(type: FieldType, value: unknown, fromCaller: boolean): unknown {
  switch (type.kind) {
    case 'text':
      return parseText(value, type.length, type.rounding?.of === 'spaces' ? type.rounding.length : Infinity);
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
      return parseTimestamp(value, fromCaller, type.exact);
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
      return parseText(objectText(value) ?? value, undefined);
  }
}

/** Spaces past `cutAt` do not count, since the column cuts them off. */
export function parseText(value: unknown, length: number | undefined, cutAt = Infinity): string | Misfit {
  if (isUnsafeInteger(value)) return unsafeInteger;
  const text =
    typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean'
      ? String(value)
      : value;
  if (typeof text !== 'string') return new Misfit('Expected text.');
  if (length !== undefined && isLonger(withoutExcessSpaces(text, cutAt), length))
    return new Misfit(`Expected at most ${length} characters.`, 'too_long');
  return textMisfit(text) ?? text;
}

/** PostgreSQL counts characters, of which one can take two UTF-16 units. */
function isLonger(text: string, length: number): boolean {
  return text.length > length && (text.length > 2 * length || [...text].length > length);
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
