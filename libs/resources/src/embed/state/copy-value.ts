import { isDate } from 'node:util/types';
import { microsecondsOf, withMicroseconds } from '../../sql/values/microseconds.js';

/** A copy that can be edited in place. Objects of other classes, such as SQL expressions, are shared. */
export function copyValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copyValue);
  if (isDate(value)) return withMicroseconds(new Date(value), microsecondsOf(value));
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  const prototype = Object.getPrototypeOf(value) as object | null;
  // Not compared with `Object.prototype`, of which each realm has its own.
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, copyValue(member)]));
}
