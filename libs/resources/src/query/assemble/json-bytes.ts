import { isDate, isUint8Array } from 'node:util/types';
import { Model } from 'sequelize';
import type { Row } from '../../catalog/entity.js';
import { valuesOf } from '../../sequelize/instances.js';

const PLAIN_TEXT = /^[ !#-[\]-~]*$/;
const [NUMBER_BYTES, DATE_BYTES] = [8, 26];

/**
 * Whether results would take more than about `limit` bytes as JSON, where a shared row is written under each of its
 * parents. It stops at the limit, so it costs no more than a response that fits.
 */
export function exceedsAsJson(results: readonly unknown[], limit: number): boolean {
  if (limit === Infinity) return false;
  const pending: object[] = [results];
  const sizeOf = (value: unknown): number => {
    if (typeof value === 'string') return textBytes(value);
    if (typeof value !== 'object' || value === null) return NUMBER_BYTES;
    pending.push(value);
    return 1;
  };

  let bytes = 0;
  for (let next = pending.pop(); next && bytes <= limit; next = pending.pop()) {
    if (Array.isArray(next)) for (const member of next) bytes += sizeOf(member) + 1;
    else if (isDate(next)) bytes += DATE_BYTES;
    else if (isUint8Array(next)) bytes += (next.length * 4) / 3;
    else {
      const row = next instanceof Model ? valuesOf(next) : (next as Row);
      for (const name in row) bytes += name.length + 4 + sizeOf(row[name]);
    }
  }
  return bytes > limit;
}

function textBytes(text: string): number {
  return PLAIN_TEXT.test(text) ? text.length + 2 : Buffer.byteLength(JSON.stringify(text));
}
