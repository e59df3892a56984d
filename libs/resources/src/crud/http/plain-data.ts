import type { Row } from '../../catalog/entity.js';
import { isRecord } from '../../sql/values/misfit.js';

/** An object as a parser or a literal makes it, and not an instance such as `literal()` or a model. */
export function isPlain(value: unknown): value is Row {
  if (!isRecord(value)) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  // Fastify's form parser puts one empty object above its results.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A deep copy. Unlike `structuredClone`, it leaves whole the instances that the application's own code put there. */
export function copyOf<Value>(value: Value): Value {
  if (Array.isArray(value)) return value.map(copyOf) as Value;
  if (value instanceof Date) return new Date(value) as Value;
  if (!isPlain(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, held]) => [name, copyOf(held)])) as Value;
}
