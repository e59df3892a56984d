import qs from 'qs';
import type { ErrorCode } from '../../errors/error-codes.js';
import { errorAt } from '../../errors/resource-error.js';

const DEEPEST = 64;
const LARGEST_INDEX = 100_000;

const PERCENT =
  /(%[0-7][\da-f]|%[cd][\da-f]%[89ab][\da-f]|%e[\da-f](?:%[89ab][\da-f]){2}|%f[0-4](?:%[89ab][\da-f]){3})|%/gi;

/** A `%` that starts no UTF-8 character stays a `%`, as in a pattern like `%ab%` that was typed unencoded. */
export function searchParams(queryString: string): URLSearchParams {
  return new URLSearchParams(queryString.replace(PERCENT, (_, character?: string) => character ?? '%25'));
}

/** Reads `a[b][0]=c` into objects and lists. What qs would drop or cut short is refused. */
export function nestBrackets(flat: Record<string, unknown>, code: ErrorCode): Record<string, unknown> {
  for (const name of Object.keys(flat)) {
    if (!/^[^[\]]+(\[[^[\]]*\])*$/.test(name) || /(^|\[)__proto__($|[[\]])/.test(name))
      throw errorAt(code, '', 'A parameter name is malformed. Write it as a[b][c].');
  }
  try {
    return qs.parse(flat as Record<string, string>, {
      plainObjects: true,
      allowPrototypes: true,
      depth: DEEPEST,
      strictDepth: true,
      arrayLimit: LARGEST_INDEX,
      throwOnLimitExceeded: true,
    });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw errorAt('limit_exceeded', '', 'A parameter name nests too deeply, or has too large an index.');
  }
}
