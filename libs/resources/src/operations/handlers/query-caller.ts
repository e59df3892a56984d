import { isDeepStrictEqual } from 'node:util';
import type { Caller } from '../../access/caller.js';
import { ResourceError } from '../../errors/resource-error.js';
import { NameResolver } from '../../query/filter/name-resolver.js';
import { planRead } from '../../query/plan/plan-read.js';
import { planTotals } from '../../query/plan/plan-totals.js';
import { copyValue } from '../../sql/values/copy-value.js';
import type { Call } from '../call.js';

/**
 * Who asks `call.query`. A URL has only public names. A hook is typed from the entity, so once it has changed the query,
 * the attribute's name works too for a field that was renamed.
 */
export function queryCaller(call: Call): Caller {
  const { caller, asked, query } = call;
  if (isDeepStrictEqual(copyValue(query), asked)) return caller;
  const typed = caller.withAttributeNames();
  // What is wrong under both kinds of name may be the hook's to translate, such as `?sort=newest`.
  const refusal = refusalOfUrl(call, caller);
  if (refusal && !refusalOfUrl(call, typed)) throw refusal;
  return typed;
}

function refusalOfUrl(
  { endpoint: { entity, reach, via }, asked, operation }: Call,
  caller: Caller,
): ResourceError | undefined {
  try {
    const root = NameResolver.root(caller, entity, reach);
    if (operation.name === 'aggregate') planTotals(root, asked);
    else planRead(root, asked, { via });
    return undefined;
  } catch (error) {
    if (error instanceof ResourceError) return error;
    throw error;
  }
}
