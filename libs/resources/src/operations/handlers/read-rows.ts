import type { Row } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { listOf } from '../../query/plan/query-parts.js';
import type { Search } from '../../query/plan/read-plan.js';
import type { ReadRequest } from '../../query/prepare-read.js';
import { read, type ReadResult } from '../../query/read.js';
import { isOn } from '../resource/main-routes.js';
import { type Call, notFound } from '../call.js';
import { ESTIMATED_HEADER } from '../../http/dialects/count.js';
import { native } from '../../http/dialects/native.js';
import { dialectEntity } from '../../http/request/dialect-entity.js';
import { searchParams } from '../../http/request/search-params.js';
import { requirePath, rowBounds, withinPath } from './parents.js';
import { present } from './present.js';
import { queryCaller } from './query-caller.js';

export type Within = ReadRequest['within'];

/** Marks the cursor of a `prev` link. The reader's cursors are base64url, which has no `~`. */
const BACKWARDS = '~';

/** One page of a list. `respond` sets its headers and gives the body, once hooks have seen the rows. */
export async function readPage(call: Call): Promise<{ rows: Row[]; respond: (rows: Row[]) => unknown }> {
  const { query, exchange, resource } = call;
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

  const respond = (rows: Row[]) => {
    const { pageInfo: info, total, estimated = false } = result;
    const path = exchange.pathWithout(0);
    const page = {
      entity: dialectEntity(call),
      route: call.association ? 'list' : call.handler,
      association: call.association,
      rows,
      offset,
      limit,
      total,
      estimated,
      cursors: info && {
        next: info.hasNextPage ? (info.endCursor ?? '') : undefined,
        previous: info.hasPreviousPage ? BACKWARDS + (info.startCursor ?? '') : undefined,
      },
      metaUrl: hasMeta(call) ? `${path}/meta` : undefined,
      urlWith(changes: Readonly<Record<string, string | number>>) {
        const params = searchParams(exchange.queryString);
        for (const [name, value] of Object.entries(changes)) params.set(name, String(value));
        return `${path || '/'}?${params.toString()}`;
      },
    };
    const plain = resource.envelope ? { count: total ?? null, ...(estimated && { estimated }), rows } : rows;
    const { headers = {}, body = plain } = resource.dialect.respond?.(page) ?? native.respond(page);
    for (const [name, value] of Object.entries(headers)) if (value) exchange.appendHeader(name, value);
    if (estimated) exchange.setHeader(ESTIMATED_HEADER, 'true');
    exchange.includeInTag(JSON.stringify(headers) + (estimated ? ESTIMATED_HEADER : ''));
    return body;
  };
  return { rows: present(call, result), respond };
}

function hasMeta({ declared, resource }: Call): boolean {
  return declared.handler === 'list' && isOn(resource, { association: undefined, name: 'meta' }, false);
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
