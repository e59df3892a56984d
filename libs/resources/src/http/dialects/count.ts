import { Misfit } from '../../sql/values/misfit.js';
import { parseBoolean } from '../../sql/values/parse-value.js';
import { badParameter, single } from './parameters.js';
import type { DialectParameter, DialectQuery } from './query-dialect.js';

/** Says of a response that its total is an estimate. */
export const ESTIMATED_HEADER = 'Total-Estimated';

/** Every grammar that ships has it. */
export const countParameter: DialectParameter = {
  name: 'count',
  description: 'Whether `Content-Range` has the total. With `estimated`, a large one may be an estimate.',
};

export function parseCount(params: URLSearchParams): Pick<DialectQuery, 'count' | 'estimate'> {
  const text = single(params, 'count');
  if (text === undefined) return { count: undefined };
  if (text === 'estimated') return { count: true, estimate: true };
  const value = parseBoolean(text);
  if (value instanceof Misfit) throw badParameter('count', 'Expected true, false or estimated.');
  return { count: value };
}
