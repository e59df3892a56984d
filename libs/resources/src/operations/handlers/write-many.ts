import type { Caller } from '../../access/caller.js';
import type { Row } from '../../catalog/entity.js';
import { ResourceError } from '../../errors/resource-error.js';
import { checkFilter } from '../../query/filter/check-filter.js';
import { type Coverage, coverageOf } from '../../query/filter/coverage.js';
import { invalidQuery, NameResolver } from '../../query/filter/name-resolver.js';
import type { Call } from '../call.js';
import { callWriter } from './call-writer.js';
import { queryCaller } from './query-caller.js';
import { scopeOf, serverFilterOf } from './read-rows.js';

export function updateRows(call: Call, document: Row): Promise<number> {
  return callWriter(
    call,
    (writer, common) => writer.updateMany({ ...common, ...matching(call), document }),
    queryCaller(call),
  );
}

export function removeRows(call: Call): Promise<number> {
  return callWriter(
    call,
    (writer, common) => writer.removeMany({ ...common, ...matching(call) }),
    queryCaller(call),
  );
}

/** A client that lost its filter on the way must not reach every row. */
export function requireFilter(call: Call): void {
  if (coverageFor(call, call.caller, call.query.filter) === 'all') throw filterRequired();
}

function matching(call: Call) {
  const { filter, deleted } = call.query;
  // A filter that only a hook understands is judged as the hook left it.
  const wasJudged = coverageFor(call, call.caller, call.asked.filter) !== undefined;
  if (!wasJudged && coverageFor(call, queryCaller(call), filter) === 'all') throw filterRequired();
  return { filter, deleted, serverFilter: serverFilterOf(call), scope: scopeOf(call) };
}

/** Undefined for a filter that is not valid as it stands. The reader says why. */
function coverageFor({ endpoint }: Call, caller: Caller, filter: unknown = {}): Coverage | undefined {
  try {
    return coverageOf(
      checkFilter(NameResolver.root(caller, endpoint.entity, endpoint.reach), filter, '/filter'),
    );
  } catch (error) {
    if (error instanceof ResourceError) return undefined;
    throw error;
  }
}

function filterRequired(): ResourceError {
  return invalidQuery(
    '/filter',
    'This route needs a filter that says which rows it is for.',
    'filter_required',
  );
}
