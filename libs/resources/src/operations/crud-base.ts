import type { Row } from '../catalog/entity.js';
import { copyValue } from '../sql/values/copy-value.js';
import type { Call } from './call.js';
import type { CrudQuery, CrudRequest } from './crud-request.js';
import type { CrudRow, IfExact, OneOrMany } from './crud-types.js';
import { describeRows } from './handlers/describe-rows.js';
import { documentIn, documentsIn } from './handlers/documents.js';
import { countRows, readPage, readRow } from './handlers/read-rows.js';
import {
  deletedBody,
  insertRows,
  removeAlone,
  removeRow,
  restoreRow,
  storeAlone,
  updateRow,
} from './handlers/write-rows.js';

/** A hook returns a replacement, or nothing to keep what it was given, which it may have changed in place. */
export type CrudHookResult<Value> = Value | void | Promise<Value | void>;

/** A row, a document or a key, as a hook gets it. */
export type CrudHookValues = Record<string, unknown>;

/**
 * The handlers and hooks of a `CrudController`. An overridden handler keeps its route, status, guards and docs. The
 * hooks of a write run in its transaction, and run again if a deadlock makes it start over.
 *
 * @example
 * ```ts
 * @Controller('orders')
 * class OrdersController extends CrudController(Order) {
 *   override async afterCreate(order: Record<string, unknown>, { transaction }: CrudRequest<Order>) {
 *     await AuditEntry.create({ text: `Placed order ${String(order.id)}` }, { transaction });
 *   }
 * }
 * ```
 */
export abstract class CrudBase<M> {
  // A handler with a typed result has two generic signatures, because only then may an override return another type.

  /** `GET /orders`: one page of the rows that match. */
  async list(request: CrudRequest<M>): Promise<unknown> {
    if (this.beforeList) request.query = (await this.beforeList(request.query, request)) ?? request.query;
    return readPage(request as Call, async (rows) => (await this.afterList?.(rows, request)) ?? rows);
  }

  /** `GET /orders/meta`: the fields and relations that this caller can use, and the number of rows. */
  async meta(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    if (this.beforeList) request.query = (await this.beforeList(request.query, request)) ?? request.query;
    const count = await countRows(call);
    return { ...(await describeRows(call)), count };
  }

  /** `GET /orders/:id`: one row with its embedded relations, or 404. */
  get<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>): Promise<NoInfer<Result>>;
  /** The same, for an override that has further parameters. */
  get<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>, ...own: never[]): Promise<NoInfer<Result>>;
  async get(request: CrudRequest<M>): Promise<unknown> {
    if (this.beforeGet) request.query = (await this.beforeGet(request.query, request)) ?? request.query;
    const row = await readRow(request as Call);
    return (await this.afterGet?.(row, request)) ?? row;
  }

  /** `POST /orders`: creates one document, or all documents of an array. */
  create<Result = IfExact<OneOrMany<CrudRow<M>>>>(request: CrudRequest<M>): Promise<NoInfer<Result>>;
  /** The same, for an override that has further parameters. */
  create<Result = IfExact<OneOrMany<CrudRow<M>>>>(
    request: CrudRequest<M>,
    ...own: never[]
  ): Promise<NoInfer<Result>>;
  async create(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    const documents = await documentsIn(call);
    const alone = !this.beforeCreate && !this.afterCreate && (await storeAlone(call, 'insert', documents[0]));
    if (alone) return alone;
    const rows = await call.transact(async () => {
      const values = this.beforeCreate
        ? await replaceEach(copyValue(documents), (document) =>
            call.runHook(this.beforeCreate?.bind(this), document, request),
          )
        : documents;
      call.endsWithWrite = !this.afterCreate;
      const stored = await insertRows(call, values);
      return this.afterCreate
        ? replaceEach(stored, (row) => call.runHook(this.afterCreate?.bind(this), row, request))
        : stored;
    });
    return call.isForMany ? rows : rows[0];
  }

  /** `PUT` and `PATCH /orders/:id`: changes what the body names, and leaves the rest. */
  update<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>): Promise<NoInfer<Result>>;
  /** The same, for an override that has further parameters. */
  update<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>, ...own: never[]): Promise<NoInfer<Result>>;
  async update(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    const document = await documentIn(call);
    const alone = !this.beforeUpdate && !this.afterUpdate && (await storeAlone(call, 'update', document));
    if (alone) return alone;
    return call.transact(async () => {
      const values = this.beforeUpdate ? copyValue(document) : document;
      call.endsWithWrite = !this.afterUpdate;
      const row = await updateRow(
        call,
        (await call.runHook(this.beforeUpdate?.bind(this), values, request)) ?? values,
      );
      return (await call.runHook(this.afterUpdate?.bind(this), row, request)) ?? row;
    });
  }

  /** `DELETE /orders/:id`: deletes the row and what it owns, softly if the entity is paranoid. */
  async delete(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    if (!this.beforeDelete && !this.afterDelete && (await removeAlone(call))) return undefined;
    return call.transact(async () => {
      await call.runHook(this.beforeDelete?.bind(this), call.key!, request);
      call.endsWithWrite = !this.afterDelete;
      await removeRow(call);
      await call.runHook(this.afterDelete?.bind(this), call.key!, request);
      return deletedBody(call);
    });
  }

  /** `POST /orders/:id/restore`: brings back a soft-deleted row. It is off until `routes` names it. */
  restore<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>): Promise<NoInfer<Result>>;
  /** The same, for an override that has further parameters. */
  restore<Result = IfExact<CrudRow<M>>>(request: CrudRequest<M>, ...own: never[]): Promise<NoInfer<Result>>;
  async restore(request: CrudRequest<M>): Promise<unknown> {
    const call = request as Call;
    return call.transact(async () => {
      await call.runHook(this.beforeRestore?.bind(this), call.key!, request);
      const row = await restoreRow(call);
      return (await call.runHook(this.afterRestore?.bind(this), row, request)) ?? row;
    });
  }

  /** Can change the query of a list. It also runs for `meta`, whose count then agrees with the list. */
  protected beforeList?(query: CrudQuery<M>, request: CrudRequest<M>): CrudHookResult<CrudQuery<M>>;
  /** Can change the rows of a page before they are sent. */
  protected afterList?(rows: CrudHookValues[], request: CrudRequest<M>): CrudHookResult<CrudHookValues[]>;
  /** Can change the query for one row. */
  protected beforeGet?(query: CrudQuery<M>, request: CrudRequest<M>): CrudHookResult<CrudQuery<M>>;
  /** Can change the row before it is sent. */
  protected afterGet?(row: CrudHookValues, request: CrudRequest<M>): CrudHookResult<CrudHookValues>;
  /** Can change each document before it is stored. The caller's field rules still apply to the result. */
  protected beforeCreate?(values: CrudHookValues, request: CrudRequest<M>): CrudHookResult<CrudHookValues>;
  /** Runs for each new row before the commit, and can change what is sent. */
  protected afterCreate?(row: CrudHookValues, request: CrudRequest<M>): CrudHookResult<CrudHookValues>;
  /** Can change the document before it is stored. The caller's field rules still apply to the result. */
  protected beforeUpdate?(values: CrudHookValues, request: CrudRequest<M>): CrudHookResult<CrudHookValues>;
  /** Runs for the updated row before the commit, and can change what is sent. */
  protected afterUpdate?(row: CrudHookValues, request: CrudRequest<M>): CrudHookResult<CrudHookValues>;
  /** Runs before the row with this key is deleted. Throw to refuse. */
  protected beforeDelete?(key: CrudHookValues, request: CrudRequest<M>): unknown;
  /** Runs after the row is deleted, before the commit. */
  protected afterDelete?(key: CrudHookValues, request: CrudRequest<M>): unknown;
  /** Runs before the row with this key is restored. Throw to refuse. */
  protected beforeRestore?(key: CrudHookValues, request: CrudRequest<M>): unknown;
  /** Runs for the restored row before the commit, and can change what is sent. */
  protected afterRestore?(row: CrudHookValues, request: CrudRequest<M>): CrudHookResult<CrudHookValues>;
  /** Runs for every association route in place of the hooks above. It may replace the request's `query` or `body`. */
  protected beforeAssociation?(request: CrudRequest): unknown;
  /** Runs after every association route, and can return another result to send. */
  protected afterAssociation?(result: unknown, request: CrudRequest): unknown;
}

/** One at a time, since the hooks share a transaction. */
async function replaceEach(rows: readonly Row[], hook: (row: Row) => CrudHookResult<Row>): Promise<Row[]> {
  const replaced: Row[] = [];
  for (const row of rows) replaced.push((await hook(row)) ?? row);
  return replaced;
}
