import type { StreamableFile } from '@nestjs/common';
import type { Row } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { batchesOf, prepareRange } from '../../query/iterate.js';
import { listOf } from '../../query/plan/query-parts.js';
import type { Search } from '../../query/plan/read-plan.js';
import type { ReadRequest } from '../../query/prepare-read.js';
import { read, type ReadResult } from '../../query/read.js';
import type { Call } from '../call.js';
import { selectedPaths } from '../nested-queries.js';
import { notFound } from '../operation.js';
import { requirePath, rowBounds, withinPath } from './parents.js';
import { addedNames, present } from './present.js';
import { queryCaller } from './query-caller.js';

export type Within = ReadRequest['within'];

/** Marks the cursor of a `prev` link. The reader's cursors are base64url, which has no `~`. */
const BACKWARDS = '~';

/** A hook, which may replace the rows. */
type AfterRows = (rows: Row[]) => Promise<Row[]>;

export async function readPage(call: Call, after: AfterRows): Promise<unknown> {
  const { query, resource } = call;
  const { cursor, limit = resource.pageSize.default, offset = 0 } = query;
  const byCursor = cursor !== undefined;
  const request = reading(call, await withinPath(call));
  const result = await read(
    extend(request, {
      query: {
        ...request.query,
        ...(byCursor ? { limit: undefined, ...position(cursor, limit) } : { limit }),
      },
      byCursor,
      total: query.count && query.estimate ? 'estimated' : (query.count ?? (!byCursor && resource.count)),
      checksParent: true,
      ranking: rankingOf(call),
    }),
  );
  if (result.rows.length === 0) await requirePath(call, result);

  const { pageInfo: info, total, estimated = false } = result;
  const cursors = info && {
    next: info.hasNextPage ? (info.endCursor ?? '') : undefined,
    previous: info.hasPreviousPage ? BACKWARDS + (info.startCursor ?? '') : undefined,
  };
  const rows = await after(present(call, result));
  return call.responder.page(call, { rows, offset, limit, total, estimated, cursors });
}

/** Every row of the list, in batches. */
export async function exportRows(call: Call, after: AfterRows): Promise<StreamableFile> {
  const listed = reading(call);
  // The list pages past the `limit` of a scope, so the file must not end there.
  const limit = listed.query.scope === undefined ? undefined : Number.MAX_SAFE_INTEGER;
  const request = { ...listed, query: { ...listed.query, limit }, ranking: rankingOf(call) };
  const prepared = await prepareRange(request);
  return call.responder.file(call, {
    plan: prepared.plan.plan,
    selected: selectedPaths(call.query),
    added: addedNames(call, call.view),
    async *batches(stream) {
      for await (const result of batchesOf(request, prepared, stream)) yield after(present(call, result));
    },
  });
}

export async function countRows(call: Call): Promise<number> {
  const request = reading(call);
  const { total } = await read(
    extend(request, {
      query: { ...request.query, limit: 0 },
      total: true,
      ranking: rankingOf(call),
    }),
  );
  return total!;
}

export async function readRow(call: Call): Promise<Row> {
  const { within, ...bounds } = await rowBounds(call);
  const result = await read(extend(readingWhole(call, within), { single: true, ...bounds }));
  if (result.rows.length === 0) {
    await requirePath(call, result);
    throw notFound(call.endpoint.entity);
  }
  noteVersion(call, result);
  return present(call, result)[0]!;
}

/** What every read of a route's own rows starts from. */
export function reading(call: Call, within?: Within): ReadRequest {
  const { endpoint, resource, transaction, query } = call;
  const { entity, reach, via } = endpoint;
  return {
    entity,
    reach,
    caller: queryCaller(call),
    transaction,
    query: extend(query, { scope: scopeOf(call) }),
    within,
    serverFilter: serverFilterOf(call),
    address: via ? undefined : resource.address,
    prune: resource.prune,
  };
}

/** A scope that a hook names is added to the controller's. */
export function scopeOf({ resource, endpoint, query }: Call): unknown {
  if (endpoint.via || resource.scope === undefined) return query.scope;
  return [...listOf(resource.scope), ...listOf(query.scope)];
}

export function serverFilterOf({ serverFilters }: Call): Row | undefined {
  return serverFilters.length > 0 ? { and: serverFilters } : undefined;
}

/** A row comes with its embedded relations, unless the caller picks its fields. */
export function readingWhole(call: Call, within: Within): ReadRequest {
  return extend(reading(call, within), { tree: call.query.fields?.length ? undefined : call.endpoint.tree });
}

/** `If-Match` is about the controller's row on every route, so only that row gets a version for its ETag. */
export function noteVersion(call: Call, result: ReadResult): void {
  const { entity, via } = call.endpoint;
  if (entity.version && !via) call.version = result.identify(0)[entity.version.name];
}

function position(cursor: string, size: number) {
  return cursor.startsWith(BACKWARDS)
    ? { last: size, before: cursor.slice(1) || undefined }
    : { first: size, after: cursor || undefined };
}

export function rankingOf({
  query: { search },
  services: { searcher },
  endpoint: { entity },
}: Call): Search | undefined {
  if (!search?.trim()) return undefined;
  if (!searcher.isSearchable(entity))
    throw invalidQuery('/q', `${entity.name} cannot be searched.`, 'not_searchable');
  return searcher.ranking(entity, search);
}
