import type { Transaction } from 'sequelize';
import type { AppContext } from '../catalog/declarations.js';
import type { ContextRequest } from '../catalog/settings.js';
import type { Filter, Query } from '../query/query.js';
import type { CrudBody, IfExact } from './crud-types.js';
import type { AssociationRouteName, RouteName } from './resource/options.js';

/** What a URL asks for, in the caller's own field names. */
export interface CrudQuery<M> extends Query<M> {
  /** Words for a full-text search. */
  readonly search?: string;
  /** Pages by cursor instead of offset. Empty for the first page. */
  readonly cursor?: string;
  /** Whether to count the rows of all pages. Default: the `count` option, or false by cursor. */
  readonly count?: boolean;
  /** With `count`, lets a large total be an estimate. */
  readonly estimate?: boolean;
}

/**
 * One request, as handlers and hooks see it. A handler may replace `query` or `body` before it calls `super`.
 *
 * @example
 * ```ts
 * @Controller('orders')
 * class OrdersController extends CrudController(Order) {
 *   override create(request: CrudRequest<Order>) {
 *     request.assigned.createdBy = request.context.userId;
 *     return super.create(request);
 *   }
 * }
 * ```
 */
export interface CrudRequest<M = unknown> {
  /**
   * The route's name. An optional route gives that of the one it is like: `list` for `export`, `delete` for
   * `purge`.
   */
  readonly route: RouteName | AssociationRouteName;
  /** The method that handles the request, such as `export`, `items_create` or that of a `@ListRoute`. */
  readonly handler: string;
  /** On an association route, the relation's path. */
  readonly association: string | undefined;
  /** The caller, as the module's `context` function described them. */
  readonly context: AppContext;
  /** The primary key of the controller's row in the URL, by attribute name, and the attribute in the `key` option. */
  readonly key: Readonly<Record<string, unknown>> | undefined;
  /** What the URL asks for, under public names. */
  query: CrudQuery<M>;
  /** What the client sent, under public names. Nothing has checked it yet when a handler starts. */
  body: IfExact<CrudBody<M>>;
  /** Values to force onto the route's rows as the server, by attribute name. Field rules do not apply to them. */
  readonly assigned: Record<string, unknown>;
  /** The write's transaction, while hooks run. */
  readonly transaction: Transaction | undefined;
  /** The Express or Fastify request. */
  readonly raw: ContextRequest;
  /** Narrows the rows of a read, `updateMany` or `deleteMany` as the server: any attribute and relation may be used. */
  addFilter(filter: Filter<M>): void;
  /** Sets a header of the response. */
  setHeader(name: string, value: string): void;
}
