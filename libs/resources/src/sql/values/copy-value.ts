import { isDate } from 'node:util/types';
import type { Row } from '../../catalog/entity.js';
import { microsecondsOf, withMicroseconds } from './microseconds.js';
import { isRecord } from './misfit.js';

/** An object as a parser or a literal makes it, and not an instance such as `literal()` or a model. */
export function isPlain(value: unknown): value is Row {
  if (!isRecord(value)) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  // Each realm has an `Object.prototype` of its own, and Fastify's form parser puts an empty object in its place.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A deep copy that can be edited in place. Objects of other classes, such as SQL expressions, are shared. */
export function copyValue<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copyValue) as Value;
  if (isDate(value)) return withMicroseconds(new Date(value.getTime()), microsecondsOf(value)) as Value;
  if (Buffer.isBuffer(value)) return Buffer.from(value) as Value;
  if (!isPlain(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, held]) => [name, copyValue(held)])) as Value;
}
