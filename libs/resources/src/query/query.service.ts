import { Injectable } from '@nestjs/common';
import type { Model } from 'sequelize';
import { Access } from '../access/access.js';
import { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import type { Key, Plain } from '../catalog/entity-types.js';
import { parseKey } from './plan/parse-key.js';
import { checkParts, findParts, selectionParts } from './plan/query-parts.js';
import type { CallOptions, Page, PageQuery, Query, ReadOptions } from './query.js';
import { read } from './read.js';
import { serviceRequest } from './service-request.js';

/** A plain row, or with `plain: false` an instance. */
export type Found<M, Options> = Options extends { readonly plain: false } ? M : Plain<M>;

const pageParts = [...selectionParts, 'filter', 'sort', 'first', 'after', 'last', 'before'];

/**
 * Reads rows and their relations, in one statement for each relation.
 *
 * @example
 * ```ts
 * const posts = await query.find(Post, { filter: { author: { name: 'Ada' } }, include: ['tags'], limit: 20 }, { context });
 * ```
 */
@Injectable()
export class QueryService {
  /** @internal */
  constructor(
    private readonly catalog: Catalog,
    private readonly access: Access,
  ) {}

  /** The rows that match, in key order unless the query sorts them. */
  async find<M extends Model, const Options extends ReadOptions = ReadOptions>(
    model: EntityClass<M>,
    query: NoInfer<Query<M>> = {},
    options?: Options,
  ): Promise<Found<M, Options>[]> {
    const { rows } = await read({ ...this.request(model, options), query: checkParts(query, findParts) });
    return rows as Found<M, Options>[];
  }

  /** The row with this key, or null when there is none that the caller may see. */
  async findOne<M extends Model, const Options extends ReadOptions = ReadOptions>(
    model: EntityClass<M>,
    key: NoInfer<Key<M>>,
    query: NoInfer<Omit<Query<M>, 'sort' | 'limit' | 'offset'>> = {},
    options?: Options,
  ): Promise<Found<M, Options> | null> {
    const request = this.request(model, options);
    const keys = [parseKey(request.caller, request.entity, key)];
    const { rows } = await read({
      ...request,
      keys,
      single: true,
      query: checkParts(query, [...selectionParts, 'filter']),
    });
    return (rows[0] ?? null) as Found<M, Options> | null;
  }

  /** How many rows match. It takes the query of a `find`, whose includes and paging do not change the count. */
  async count<M extends Model>(
    model: EntityClass<M>,
    query: NoInfer<Query<M>> = {},
    options?: CallOptions,
  ): Promise<number> {
    const { filter } = checkParts(query, findParts);
    const { total } = await read({
      ...this.request(model, options),
      query: { filter, limit: 0 },
      total: true,
    });
    return total!;
  }

  /** One page by keyset cursor: as fast on the last page as on the first, and stable while rows come and go. */
  async paginate<M extends Model, const Options extends ReadOptions = ReadOptions>(
    model: EntityClass<M>,
    query: NoInfer<PageQuery<M>> = {},
    options?: Options,
  ): Promise<Page<Found<M, Options>>> {
    const { rows, cursors, pageInfo } = await read({
      ...this.request(model, options),
      byCursor: true,
      query: checkParts(query, pageParts),
    });
    const nodes = rows as Found<M, Options>[];
    return {
      nodes,
      edges: nodes.map((node, index) => ({ node, cursor: cursors![index]! })),
      pageInfo: pageInfo!,
    };
  }

  private request(model: EntityClass, options: ReadOptions | undefined) {
    return serviceRequest(this.catalog, this.access, model, options);
  }
}
