import { declarationError } from '../errors/resource-error.js';
import { startOfDay } from './values/calendar-days.js';
import { microsecondsIn, withMicroseconds } from './values/microseconds.js';

export type TypeParser = (text: string) => unknown;

const ZERO = 48;
const twoDigits = (text: string, at: number) =>
  (text.charCodeAt(at) - ZERO) * 10 + text.charCodeAt(at + 1) - ZERO;
const USUAL_FORM = /^[1-9]\d{3}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?(\+00)?$/;
const ANY_FORM = /^(\d{4,}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d{1,3})\d*)?(?:([+-])([\d:]+))?( BC)?$/;

/**
 * Reads the usual timestamps of a result by position, several times faster than the driver's parser. A timestamp without
 * a zone is taken as UTC, as it is written.
 */
export function timestampParser(): TypeParser {
  // Rows that were written together share their timestamps.
  let lastText = '';
  let lastTime = 0;
  let lastMicroseconds = 0;
  return (text) => {
    if (text !== lastText) {
      if (!USUAL_FORM.test(text)) return unusualTimestamp(text);
      lastText = text;
      lastTime = utcTime(text);
      lastMicroseconds = microsecondsIn(text);
    }
    return withMicroseconds(new Date(lastTime), lastMicroseconds);
  };
}

export function readDay(text: string): string | number {
  return /^\d{4,}-\d\d-/.test(text) ? text : infinity(text);
}

/** In another zone, a year BC, or one of more or fewer digits. */
function unusualTimestamp(text: string): Date | number {
  const [, day, time, fraction = '', sign, offset = '0', era = ''] = ANY_FORM.exec(text) ?? [];
  if (day === undefined) return infinity(text);
  const seconds = secondsIn(time!) + (sign === '-' ? 1 : -1) * secondsIn(offset);
  const moment = Number(startOfDay(day + era)) + seconds * 1000 + Number(fraction.padEnd(3, '0'));
  return withMicroseconds(new Date(moment), microsecondsIn(text));
}

function secondsIn(clock: string): number {
  return clock.split(':').reduce((sum, part, place) => sum + Number(part) * 60 ** (2 - place), 0);
}

/** Any other text is a date in a style that leaves open which number is the month. */
function infinity(text: string): number {
  if (text.endsWith('infinity')) return text.startsWith('-') ? -Infinity : Infinity;
  throw changedSinceBoot('DateStyle', 'ISO');
}

export function changedSinceBoot(setting: string, needed: string): Error {
  return declarationError(
    setting,
    `It was changed after the boot. Set it to ${needed}, or start the application again.`,
  );
}

function utcTime(text: string): number {
  let milliseconds = 0;
  if (text[19] === '.') {
    for (let at = 20, worth = 100; at < 23 && text.charCodeAt(at) >= ZERO; at++, worth /= 10) {
      milliseconds += (text.charCodeAt(at) - ZERO) * worth;
    }
  }
  const year = twoDigits(text, 0) * 100 + twoDigits(text, 2);
  const seconds = twoDigits(text, 11) * 3600 + twoDigits(text, 14) * 60 + twoDigits(text, 17);
  return Date.UTC(year, twoDigits(text, 5) - 1, twoDigits(text, 8)) + seconds * 1000 + milliseconds;
}
