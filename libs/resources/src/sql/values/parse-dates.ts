import { isDate } from 'node:util/types';
import { dayText } from './calendar-days.js';
import { microsecondsIn, microsecondsOf, withMicroseconds } from './microseconds.js';
import { Misfit } from './misfit.js';

// The offset's plus sign may be a space: that is how it arrives from a URL that did not encode it.
const ISO =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?: ?(Z|UTC)| ?([+\- ])(\d\d)(?::?(\d\d))?)?)?$/i;
const TIME = /^(([01]\d|2[0-3]|\d):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?|24:00(:00)?)$/;
// Outside the years 1 to 9999, only the forms in which such values are read are taken.
const DISTANT_MOMENT = /^(0000|[+-]\d{6})-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
const DISTANT_DAY = /^([1-9]\d{4,6}-\d\d-\d\d|\d{4}-\d\d-\d\d BC)$/;
const DAY = 86_400_000;

function infinityOf(value: unknown): number | undefined {
  if (value === Infinity || value === -Infinity) return value;
  if (typeof value !== 'string' || !/^-?infinity$/i.test(value)) return undefined;
  return value.startsWith('-') ? -Infinity : Infinity;
}

function notADate(value: unknown, example: string): Misfit {
  const ambiguous = typeof value === 'string' && /^\s*\d\d?[/.-]\d\d?[/.-]\d{2,4}/.test(value);
  return new Misfit(
    `Expected an ISO 8601 date such as ${example}.${ambiguous ? ' The order of day and month is ambiguous.' : ''}`,
  );
}

function isCalendarDay(day: string): boolean {
  const date = new Date(day);
  return !day.startsWith('0000') && date.getUTCDate() === Number(day.slice(8));
}

/** Strict ISO 8601 for `text`, with every digit of its fraction. Without an offset it is UTC. */
export function isoTimestamp(text: string): string | undefined {
  const [, day, time = '00:00', seconds = '00', fraction = '0', , sign, hours, minutes = '00'] =
    ISO.exec(text.trim()) ?? [];
  if (day === undefined || !isCalendarDay(day) || Number(hours) > 15) return undefined;
  const iso = `${day}T${time}:${seconds}.${fraction}${sign ? `${sign === '-' ? '-' : '+'}${hours}:${minutes}` : 'Z'}`;
  return Number.isNaN(Date.parse(iso)) ? undefined : iso;
}

function isInRange(date: Date): boolean {
  return date.getUTCFullYear() >= 1 && date.getUTCFullYear() <= 9999;
}

/** PostgreSQL's timestamps begin in 4713 BC, and end later than a `Date` can. */
function isStorable(date: Date): boolean {
  return date.getUTCFullYear() > -4713;
}

/** A number is milliseconds from server code; from a caller it could as well be seconds or a year. */
export function parseTimestamp(value: unknown, fromCaller: boolean, exact = false): Date | number | Misfit {
  if (typeof value === 'string' && DISTANT_MOMENT.test(value) && isStorable(new Date(value)))
    return new Date(value);
  const source =
    typeof value === 'string'
      ? isoTimestamp(value)
      : isDate(value) || (typeof value === 'number' && !fromCaller)
        ? value
        : undefined;
  const date = new Date(source ?? NaN);
  if (!(typeof source === 'object' ? isStorable(date) : isInRange(date)))
    return infinityOf(value) ?? notADate(value, '2024-03-04T10:30:00Z');
  if (!exact) return date;
  return withMicroseconds(date, typeof source === 'string' ? microsecondsIn(source) : microsecondsOf(source));
}

export function parseDay(value: unknown): string | number | Misfit {
  if (isDate(value) && isInRange(value)) {
    // `new Date('2024-03-04')` means that day in UTC, and `new Date(2024, 2, 4)` means it locally.
    const offset = value.getTime() % DAY === 0 ? 0 : value.getTimezoneOffset() * 60_000;
    return new Date(value.getTime() - offset).toISOString().slice(0, 10);
  }
  if (isDate(value) && isStorable(value)) return dayText(value);
  if (typeof value === 'string' && DISTANT_DAY.test(value)) return value;
  const iso = typeof value === 'string' ? isoTimestamp(value) : undefined;
  if (iso === undefined) return infinityOf(value) ?? notADate(value, '2024-03-04');
  return /T00:00:00\.0+[Z+-]/.test(iso)
    ? iso.slice(0, 10)
    : new Misfit('Expected a date without a time of day, such as 2024-03-04.');
}

export function parseTime(value: unknown): string | Misfit {
  const text = typeof value === 'string' ? value.trim() : '';
  if (!TIME.test(text)) return new Misfit('Expected a time such as 14:30:00.');
  const [hours = '', minutes, seconds = '00'] = text.split(':');
  return `${hours.padStart(2, '0')}:${minutes}:${seconds}`;
}
