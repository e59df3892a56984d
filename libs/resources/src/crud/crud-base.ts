import type { Row } from '../catalog/entity.js';
import { describeFields } from '../serializer/describe-fields.js';
import type { Call } from './call.js';
import type { CrudQuery, CrudRequest } from './crud-request.js';
import type { CrudRow, IfExact, OneOrMany } from './crud-types.js';
import { describeRelations } from './handlers/describe-relations.js';
import { documentIn, documentsIn } from './handlers/documents.js';
import { countRows, readPage, readRow } from './handlers/read-rows.js';
import { deletedBody, insertRows, removeRow, restoreRow, updateRow } from './handlers/write-rows.js';
import { copyOf } from './http/plain-data.js';

/** A hook returns a replacement, or nothing to keep what it was given, which it may have changed in place. */
type Replacement<Value> = Value | void | Promise<Value | void>;

type Values = Record<string, unknown>;

/**
 * The handlers and hooks of a `CrudController`. An overridden handler keeps its route, status, guards and docs.
 * The hooks of a write run in its transaction, and run again if a deadlock makes it start over.
 *
 * @example
 * ```ts
 * @Controller('orders')
 * class OrdersController extends CrudController(Order) {
 *   override async afterCreate(order: Record<string, unknown>, { transaction }: CrudRequest<Order>) {
 *     await AuditEntry.create({ orderId: order.id }, { transaction });
 *   }
 * }
 * ```
 */
export abstract class CrudBase<M> {
  // A handler with a typed result has two generic signatures, because only then may an override return another type.

  /** `GET /orders` */
  async list(request: CrudRequest<M>): Promise<unknown> {
    if (this.beforeList) request.query = (await this.beforeList(request.query, request)) ?? request.query;
    const { rows, respond } = await readPage(request as Call);
    return respond((await this.afterList?.(rows, request)) ?? rows);
  }

  /** `GET /orders/meta` */
  async meta(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    if (this.beforeList) request.query = (await this.beforeList(request.query, request)) ?? request.query;
    const count = await countRows(call);
    return { fields: describeFields(call.view), relations: describeRelations(call), count };
  }

  /** `GET /orders/:id` */
  get<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>): Promise<NoInfer<Result>>;
  get<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>, ...own: never[]): Promise<NoInfer<Result>>;
  async get(request: CrudRequest<M>): Promise<unknown> {
    if (this.beforeGet) request.query = (await this.beforeGet(request.query, request)) ?? request.query;
    const row = await readRow(request as Call);
    return (await this.afterGet?.(row, request)) ?? row;
  }

  /** `POST /orders` */
  create<Result = IfExact<OneOrMany<CrudRow<M>>>>(request: CrudRequest<M>): Promise<NoInfer<Result>>;
  create<Result = IfExact<OneOrMany<CrudRow<M>>>>(
    request: CrudRequest<M>,
    ...own: never[]
  ): Promise<NoInfer<Result>>;
  async create(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    const documents = await documentsIn(call);
    const rows = await call.transact(async () => {
      const values = this.beforeCreate
        ? await replaceEach(copyOf(documents), (document) => this.beforeCreate!(document, request))
        : documents;
      const stored = await insertRows(call, values);
      return this.afterCreate ? replaceEach(stored, (row) => this.afterCreate!(row, request)) : stored;
    });
    return call.isForMany ? rows : rows[0];
  }

  /** `PUT` and `PATCH /orders/:id` */
  update<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>): Promise<NoInfer<Result>>;
  update<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>, ...own: never[]): Promise<NoInfer<Result>>;
  async update(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    const document = await documentIn(call);
    return call.transact(async () => {
      const values = this.beforeUpdate ? copyOf(document) : document;
      const row = await updateRow(call, (await this.beforeUpdate?.(values, request)) ?? values);
      return (await this.afterUpdate?.(row, request)) ?? row;
    });
  }

  /** `DELETE /orders/:id` */
  async delete(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    return call.transact(async () => {
      await this.beforeDelete?.(call.key!, request);
      await removeRow(call);
      await this.afterDelete?.(call.key!, request);
      return deletedBody(call);
    });
  }

  /** `POST /orders/:id/restore` */
  restore<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>): Promise<NoInfer<Result>>;
  restore<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>, ...own: never[]): Promise<NoInfer<Result>>;
  async restore(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    return call.transact(async () => {
      await this.beforeRestore?.(call.key!, request);
      const row = await restoreRow(call);
      return (await this.afterRestore?.(row, request)) ?? row;
    });
  }

  /** Also runs for `meta`, whose count then agrees with the list. */
  protected beforeList?(query: CrudQuery<M>, request: CrudRequest<M>): Replacement<CrudQuery<M>>;
  protected afterList?(rows: Values[], request: CrudRequest<M>): Replacement<Values[]>;
  protected beforeGet?(query: CrudQuery<M>, request: CrudRequest<M>): Replacement<CrudQuery<M>>;
  protected afterGet?(row: Values, request: CrudRequest<M>): Replacement<Values>;
  /** Runs for each document of an array, as `afterCreate` does. */
  protected beforeCreate?(values: Values, request: CrudRequest<M>): Replacement<Values>;
  protected afterCreate?(row: Values, request: CrudRequest<M>): Replacement<Values>;
  protected beforeUpdate?(values: Values, request: CrudRequest<M>): Replacement<Values>;
  protected afterUpdate?(row: Values, request: CrudRequest<M>): Replacement<Values>;
  protected beforeDelete?(key: Values, request: CrudRequest<M>): unknown;
  protected afterDelete?(key: Values, request: CrudRequest<M>): unknown;
  protected beforeRestore?(key: Values, request: CrudRequest<M>): unknown;
  protected afterRestore?(row: Values, request: CrudRequest<M>): Replacement<Values>;
  /** Runs for every association route in place of the hooks above. It may replace the request's `query` or `body`. */
  protected beforeAssociation?(request: CrudRequest): unknown;
  protected afterAssociation?(result: unknown, request: CrudRequest): unknown;
}

/** One at a time, since the hooks share a transaction. */
async function replaceEach(rows: readonly Row[], hook: (row: Row) => Replacement<Row>): Promise<Row[]> {
  const replaced: Row[] = [];
  for (const row of rows) replaced.push((await hook(row)) ?? row);
  return replaced;
}
