import { Injectable } from '@nestjs/common';
import type { Model } from 'sequelize';
import { Access } from '../access/access.js';
import { Takes } from '../access/service-arguments.js';
import { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import type { Key } from '../catalog/entity-types.js';
import { extend } from '../collections/extend.js';
import { Traced } from '../sql/traced.decorator.js';
import { aggregate } from './aggregate.js';
import { iterate } from './iterate.js';
import { parseKey } from './plan/parse-key.js';
import { aggregateParts, checkParts, findParts, rootParts, selectionParts } from './plan/query-parts.js';
import type {
  AggregateQuery,
  CallOptions,
  LockingOptions,
  Page,
  Query,
  ReadOptions,
  UncheckedQuery,
} from './query.js';
import { read } from './read.js';
import type { FindQuery, Found, Inferred, PaginateQuery, TotalsQuery, TotalsRow } from './results.js';
import { readOptionNames, serviceRequest } from './service-request.js';

export type { Found };

const lockingOptionNames = [...readOptionNames, 'lock'];
const pageParts = [...selectionParts, ...rootParts, 'sort', 'first', 'after', 'last', 'before'];

/**
 * Reads rows and their relations, in one statement for each relation. With a `context`, a read gives only the rows
 * and fields that this caller may see.
 *
 * @example
 * ```ts
 * @Injectable()
 * class OrderReports {
 *   constructor(private readonly query: QueryService) {}
 *
 *   open(context: Context) {
 *     return this.query.find(Order, { filter: { status: 'open' } }, { context });
 *   }
 * }
 * ```
 */
@Injectable()
@Traced<QueryService>('find', 'findOne', 'count', 'paginate', 'iterate', 'aggregate')
export class QueryService {
  /** @internal */
  constructor(
    private readonly catalog: Catalog,
    private readonly access: Access,
  ) {}

  /**
   * The rows that match, in key order unless the query sorts them.
   *
   * @example
   * ```ts
   * const orders = await query.find(
   *   Order,
   *   { filter: { customer: { name: 'Ada' } }, include: ['items.product'], sort: ['-createdAt'], limit: 20 },
   *   { context },
   * );
   * ```
   */
  @Takes({ parameters: ['Entity', 'query', 'options'], options: lockingOptionNames })
  async find<M extends Model, const Options extends LockingOptions = ReadOptions, const Asked = unknown>(
    model: EntityClass<M>,
    query?: Inferred<Asked, NoInfer<FindQuery<M, Asked>>>,
    options?: Options,
  ): Promise<Found<M, Options, Asked>[]> {
    const { rows } = await read(
      extend(await this.lockingRequest(model, options), { query: partsOf(query, findParts) }),
    );
    return rows as Found<M, Options, Asked>[];
  }

  /**
   * The row with this key, or null when there is none that the caller may see.
   *
   * @example
   * ```ts
   * const order = await query.findOne(Order, 1, { include: ['items'] }, { context });
   * ```
   */
  @Takes({ parameters: ['Entity', 'key', 'query', 'options'], options: lockingOptionNames })
  async findOne<M extends Model, const Options extends LockingOptions = ReadOptions, const Asked = unknown>(
    model: EntityClass<M>,
    key: NoInfer<Key<M>>,
    query?: Inferred<Asked, NoInfer<Omit<FindQuery<M, Asked>, 'sort' | 'limit' | 'offset'>>>,
    options?: Options,
  ): Promise<Found<M, Options, Asked> | null> {
    const request = await this.lockingRequest(model, options);
    const keys = [parseKey(request.caller, request.entity, key)];
    const { rows } = await read(
      extend(request, {
        keys,
        single: true,
        query: partsOf(query, [...selectionParts, ...rootParts]),
      }),
    );
    return (rows[0] ?? null) as Found<M, Options, Asked> | null;
  }

  /**
   * How many rows match. It takes the query of a `find`, whose includes and paging do not change the count.
   *
   * @example
   * ```ts
   * const empty = await query.count(Order, { filter: { items: { none: {} } } }, { context });
   * ```
   */
  @Takes({ parameters: ['Entity', 'query', 'options'], options: readOptionNames })
  async count<M extends Model>(
    model: EntityClass<M>,
    query: NoInfer<Query<M>> = {},
    options?: CallOptions,
  ): Promise<number> {
    const { filter, scope, deleted } = checkParts(query, findParts);
    const { total } = await read(
      extend(await this.request(model, options), {
        query: { filter, scope, deleted, limit: 0 },
        total: true,
      }),
    );
    return total!;
  }

  /**
   * One page by cursor. Pages stay stable while rows come and go, and with an index on the sort a deep one is as
   * fast as the first.
   *
   * @example
   * ```ts
   * const page = await query.paginate(Order, { sort: ['-createdAt'], first: 20 });
   * const next = await query.paginate(Order, { sort: ['-createdAt'], first: 20, after: page.pageInfo.endCursor });
   * ```
   */
  @Takes({ parameters: ['Entity', 'query', 'options'], options: readOptionNames })
  async paginate<M extends Model, const Options extends ReadOptions = ReadOptions, const Asked = unknown>(
    model: EntityClass<M>,
    query?: Inferred<Asked, NoInfer<PaginateQuery<M, Asked>>>,
    options?: Options,
  ): Promise<Page<Found<M, Options, Asked>>> {
    const { rows, cursors, pageInfo } = await read(
      extend(await this.request(model, options), {
        byCursor: true,
        query: partsOf(query, pageParts),
      }),
    );
    const nodes = rows as Found<M, Options, Asked>[];
    return {
      nodes,
      edges: nodes.map((node, index) => ({ node, cursor: cursors![index]! })),
      pageInfo: pageInfo!,
    };
  }

  /**
   * All the rows of a `find`, one by one and in steady memory. It holds a connection until the loop ends or is
   * left.
   *
   * @example
   * ```ts
   * for await (const order of query.iterate(Order, { include: ['items'] }, { context })) {
   *   console.log(order.id, order.items.length);
   * }
   * ```
   */
  @Takes({ parameters: ['Entity', 'query', 'options'], options: readOptionNames })
  async *iterate<M extends Model, const Options extends ReadOptions = ReadOptions, const Asked = unknown>(
    model: EntityClass<M>,
    query?: Inferred<Asked, NoInfer<FindQuery<M, Asked>>>,
    options?: Options,
  ): AsyncGenerator<Found<M, Options, Asked>, void, undefined> {
    for await (const { rows } of iterate(
      extend(await this.request(model, options), {
        query: partsOf(query, findParts),
      }),
    )) {
      for (const row of rows) yield row as Found<M, Options, Asked>;
    }
  }

  /**
   * Totals over the rows that match: one row for each group, or a single one without `groupBy`.
   *
   * @example
   * ```ts
   * const totals = await query.aggregate(Order, {
   *   groupBy: { status: 'status' },
   *   aggregates: { orders: { count: true }, units: { sum: 'items.quantity' } },
   * });
   * ```
   */
  @Takes({ parameters: ['Entity', 'query', 'options'], options: readOptionNames })
  async aggregate<M extends Model, const Asked = AggregateQuery<M>>(
    model: EntityClass<M>,
    query: Inferred<Asked, NoInfer<TotalsQuery<M, Asked>>>,
    options?: CallOptions,
  ): Promise<TotalsRow<M, Asked>[]> {
    const { rows } = await aggregate(
      extend(await this.request(model, options), {
        query: checkParts(query, aggregateParts),
      }),
    );
    return rows as TotalsRow<M, Asked>[];
  }

  private request(model: EntityClass, options: ReadOptions | undefined) {
    return serviceRequest(this.catalog, this.access, model, options);
  }

  private async lockingRequest(model: EntityClass, options: LockingOptions | undefined) {
    return extend(await this.request(model, options), { lock: options?.lock });
  }
}

function partsOf(query: unknown = {}, parts: readonly string[]): UncheckedQuery {
  return checkParts(query, parts);
}
