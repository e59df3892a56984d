import type { StreamableFile } from '@nestjs/common';
import { declarationError } from '../errors/resource-error.js';
import { copyValue } from '../sql/values/copy-value.js';
import type { Call } from './call.js';
import { CrudBase } from './crud-base.js';
import type { CrudQuery, CrudRequest } from './crud-request.js';
import { aggregateRows } from './handlers/aggregate-rows.js';
import { documentIn } from './handlers/documents.js';
import { exportRows } from './handlers/read-rows.js';
import { removeRows, requireFilter, updateRows } from './handlers/write-many.js';

/**
 * The base class of a controller whose `routes` names an optional route. Other controllers do without these handlers,
 * and so are free to have an `export` or a `purge` of their own. `beforeList` chooses the rows of all but `purge`.
 */
export abstract class ExtendedCrudBase<M> extends CrudBase<M> {
  /** `GET /orders/aggregate`: totals over the rows that match. */
  async aggregate(request: CrudRequest<M>): Promise<unknown> {
    await this.#chooseRows(request);
    return aggregateRows(request as Call);
  }

  /** `GET /orders/export`: streams all rows that match. `afterList` runs for each batch of them. */
  async export(request: CrudRequest<M>): Promise<StreamableFile> {
    request.query = { ...(await this.#listQuery(request)), limit: undefined, offset: undefined };
    return exportRows(request as Call, async (rows) => (await this.afterList?.(rows, request)) ?? rows);
  }

  /** `PATCH /orders?filter[...]`: changes all rows that match. `beforeUpdate` runs once, on the values for all. */
  async updateMany(request: CrudRequest<M>): Promise<{ count: number }> {
    const call = request as Call;
    requireFilter(call);
    const document = await documentIn(call);
    return call.transact(async () => {
      await this.#chooseRows(request);
      const values = copyValue(document);
      return {
        count: await updateRows(
          call,
          (await call.runHook(this.beforeUpdate?.bind(this), values, request)) ?? values,
        ),
      };
    });
  }

  /** `DELETE /orders?filter[...]`: deletes all rows that match. */
  async deleteMany(request: CrudRequest<M>): Promise<{ count: number }> {
    const call = request as Call;
    requireFilter(call);
    return call.transact(async () => {
      await this.#chooseRows(request);
      return { count: await removeRows(call) };
    });
  }

  /** `DELETE /orders/:id/purge`: deletes a paranoid row for good, between the hooks of `delete`. */
  purge(request: CrudRequest<M>): Promise<unknown> {
    return super.delete(request);
  }

  async #listQuery(request: CrudRequest<M>): Promise<CrudQuery<M>> {
    return (
      (await (request as Call).runHook(this.beforeList?.bind(this), request.query, request)) ?? request.query
    );
  }

  /** Takes from `beforeList` only which rows are meant. Its sort, fields and page are made for a list. */
  async #chooseRows(request: CrudRequest<M>): Promise<void> {
    const before = copyValue(request.query);
    const { filter, scope, deleted, search } = await this.#listQuery(request);
    if (search && (request as Call).operation.name !== 'aggregate')
      throw declarationError('beforeList', `\`${request.handler}\` cannot search. Give it a filter.`);
    request.query = { ...before, filter, scope, deleted, search };
  }
}
