import type { Row } from '../../catalog/entity.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { isRecord } from '../../sql/values/misfit.js';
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
export function requireFilter({ query }: Call): void {
  if (isEmpty(query.filter))
    throw invalidQuery(
      '/filter',
      'This route needs a filter that says which rows it is for.',
      'filter_required',
    );
}

/** Whether a filter holds for any row without testing a value: `{}`, `{ id: {} }`, `{ and: [] }` and the like. */
function isEmpty(filter: unknown): boolean {
  if (!isRecord(filter)) return filter === undefined;
  return Object.entries(filter).every(([name, held]) => {
    if (!Array.isArray(held)) return isEmpty(held);
    return name === 'or' ? held.some(isEmpty) : (name === 'and' || name === 'nin') && held.every(isEmpty);
  });
}

function matching(call: Call) {
  return { filter: call.query.filter, serverFilter: serverFilterOf(call), scope: scopeOf(call) };
}
