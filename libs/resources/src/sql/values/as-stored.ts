import { isDate } from 'node:util/types';
import type { FieldType, Rounding } from '../../catalog/field-type.js';
import { HOUR, type Interval, intervalText, MINUTE, readInterval, SECOND } from './intervals.js';
import { microsecondsOf, withMicroseconds } from './microseconds.js';
import { plainDecimal } from './parse-numbers.js';
import { objectText } from './value-text.js';

/** What a parsed value becomes in its column, in the same form. Anything else is returned as it is. */
export function asStored(type: FieldType, value: unknown): unknown {
  if (type.kind === 'array' && Array.isArray(value) && type.element.rounding)
    return value.map((member) => asStored(Array.isArray(member) ? type : type.element, member));
  const { rounding } = type;
  if (!rounding) return value;
  switch (rounding.of) {
    case 'decimal':
      return inSameForm(value, (text) => roundedDecimal(text, rounding.scale));
    case 'real':
      return inSameForm(value, shortestReal);
    case 'timestamp':
      return isDate(value)
        ? roundedMoment(value, rounding.digits, type.kind === 'timestamp' && type.exact)
        : value;
    case 'day':
      return isDate(value) ? new Date(Math.floor(value.getTime() / DAY) * DAY) : value;
    case 'time':
      return typeof value === 'string' ? roundedTime(value, rounding.digits) : value;
    case 'interval': {
      const interval = intervalOf(value);
      return interval ? intervalText(roundedInterval(interval, rounding)) : value;
    }
    case 'spaces':
      return typeof value === 'string' ? withoutExcessSpaces(value, rounding.length) : value;
  }
}

/** A value that names rows is rounded at once, so that all that look for it or point at it agree. */
export function asStoredIfKey(type: FieldType, value: unknown): unknown {
  return type.namesRows ? asStored(type, value) : value;
}

export function intervalOf(value: unknown): Interval | undefined {
  const text = objectText(value) ?? value;
  return typeof text === 'string' ? readInterval(text) : undefined;
}

const DAY = 86_400_000;

function inSameForm(value: unknown, round: (text: string) => string): unknown {
  if (typeof value === 'number') return Number(round(String(value)));
  return typeof value === 'string' ? round(value) : value;
}

/** To the nearest multiple of `unit`, and from halfway away from zero. */
function nearest(amount: bigint, unit: bigint): bigint {
  return ((amount + (amount < 0n ? -unit : unit) / 2n) / unit) * unit;
}

const unitOf = (digits: number) => 10n ** BigInt(6 - digits);

function roundedDecimal(text: string, scale: number): string {
  const point = text.indexOf('.');
  const decimals = point < 0 ? 0 : text.length - point - 1;
  if (decimals <= scale && !/e/i.test(text)) return text;
  const [, whole, fraction = ''] = /^(-?\d+)(?:\.(\d+))?$/.exec(plainDecimal(text)) ?? [];
  if (whole === undefined || fraction.length <= scale) return text;
  // Only the first digit that is dropped decides.
  const kept = fraction.slice(0, Math.max(0, scale + 1));
  const unit = 10n ** BigInt(kept.length - scale);
  return plainDecimal(`${nearest(BigInt(whole + kept), unit) / unit}e${-scale}`);
}

/** The spelling that a `real` is read in. */
function shortestReal(text: string): string {
  const real = Math.fround(Number(text));
  if (!Number.isFinite(real)) return text;
  for (let digits = 1; ; digits++) {
    const short = Number(real.toPrecision(digits));
    if (Math.fround(short) === real) return String(short);
  }
}

/** PostgreSQL counts from here, so a half goes down before it and up after it. */
const EPOCH = Date.UTC(2000, 0, 1);

function roundedMoment(date: Date, digits: number, exact = false): Date {
  if (Number.isNaN(date.getTime())) return date;
  const since = BigInt(date.getTime() - EPOCH) * 1000n + BigInt(exact ? microsecondsOf(date) : 0);
  const rounded = nearest(since, unitOf(digits));
  const microseconds = ((rounded % 1000n) + 1000n) % 1000n;
  return withMicroseconds(new Date(EPOCH + Number((rounded - microseconds) / 1000n)), Number(microseconds));
}

const TIME = /^(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)?(?:\s*(?:(Z)|([+-])(\d\d?)(?::?(\d\d))?))?$/i;

/** In PostgreSQL's spelling, with the zone of a time that has one. */
function roundedTime(text: string, digits: number): string {
  const [, hours, minutes, seconds = 0, fraction = '', utc, sign, zoneHours, zoneMinutes = '00'] =
    TIME.exec(text.trim()) ?? [];
  if (hours === undefined) return text;
  const given = BigInt(hours) * HOUR + BigInt(minutes!) * MINUTE + BigInt(seconds) * SECOND;
  const time = nearest(given + BigInt(fraction.padEnd(6, '0')), unitOf(digits));
  const two = (part: bigint | string) => String(part).padStart(2, '0');
  const clock = [time / HOUR, (time % HOUR) / MINUTE, (time % MINUTE) / SECOND].map(two).join(':');
  const decimals = `.${String(time % SECOND).padStart(6, '0')}`.replace(/\.?0*$/, '');
  const zone = sign ? `${sign}${two(zoneHours!)}:${zoneMinutes}`.replace(/:00$/, '') : utc ? '+00' : '';
  return clock + decimals + (zone === '-00' ? '+00' : zone);
}

function roundedInterval(
  { months, days, microseconds }: Interval,
  { smallest, digits }: Extract<Rounding, { of: 'interval' }>,
): Interval {
  switch (smallest) {
    case 'year':
      return { months: months - (months % 12), days: 0, microseconds: 0n };
    case 'month':
      return { months, days: 0, microseconds: 0n };
    case 'day':
      return { months, days, microseconds: 0n };
    case 'hour':
    case 'minute':
      return {
        months,
        days,
        microseconds: microseconds - (microseconds % (smallest === 'hour' ? HOUR : MINUTE)),
      };
    case 'second':
      return { months, days, microseconds: nearest(microseconds, unitOf(digits)) };
  }
}

/** A column refuses a text that is too long, unless only spaces stick out. */
export function withoutExcessSpaces(text: string, length: number): string {
  if (text.length <= length || !text.endsWith(' ')) return text;
  const bare = withoutPadding(text);
  const room = bare.length > 2 * length ? -1 : length - [...bare].length;
  return room < 0 ? text : text.slice(0, bare.length + room);
}

/** Unlike `trimEnd`, PostgreSQL takes only spaces for padding. */
export function withoutPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}
