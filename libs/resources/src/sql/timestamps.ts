import { isDate } from 'node:util/types';
import { microsecondsIn, withMicroseconds } from './values/microseconds.js';

export type TypeParser = (text: string) => unknown;

const ZERO = 48;
const twoDigits = (text: string, at: number) =>
  (text.charCodeAt(at) - ZERO) * 10 + text.charCodeAt(at + 1) - ZERO;
const USUAL_FORM = /^[1-9]\d{3}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?(\+00)?$/;

/**
 * Reads the UTC timestamps of a result by position, several times faster than the driver's general parser,
 * which still gets other zones, years BC and infinity. A timestamp without a zone is taken as UTC, as it is written.
 */
export function timestampParser(general: TypeParser): TypeParser {
  // Rows that were written together share their timestamps.
  let lastText = '';
  let lastTime = 0;
  let lastMicroseconds = 0;
  return (text) => {
    if (text !== lastText) {
      if (!USUAL_FORM.test(text)) return unusualTimestamp(text, general);
      lastText = text;
      lastTime = utcTime(text);
      lastMicroseconds = microsecondsIn(text);
    }
    return withMicroseconds(new Date(lastTime), lastMicroseconds);
  };
}

function unusualTimestamp(text: string, general: TypeParser): unknown {
  const value = general(text.replace(/( \d\d:\d\d:\d\d(?:\.\d+)?)( BC)?$/, '$1+00$2'));
  return isDate(value) ? withMicroseconds(value, microsecondsIn(text)) : value;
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
