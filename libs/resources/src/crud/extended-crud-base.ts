import type { StreamableFile } from '@nestjs/common';
import type { Call } from './call.js';
import { CrudBase } from './crud-base.js';
import type { CrudRequest } from './crud-request.js';
import { exportRows } from './export/export-rows.js';
import { aggregateRows } from './handlers/aggregate-rows.js';
import { documentIn } from './handlers/documents.js';
import { removeRows, requireFilter, updateRows } from './handlers/write-many.js';
import { copyOf } from './http/plain-data.js';

/**
 * The base class of a controller whose `routes` names an optional route. Other controllers do without these handlers,
 * and so are free to have an `export` or a `purge` of their own. `beforeList` chooses the rows of all but `purge`.
 */
export abstract class ExtendedCrudBase<M> extends CrudBase<M> {
  /** `GET /orders/aggregate` */
  async aggregate(request: CrudRequest<M>): Promise<unknown> {
    await this.#beforeList(request);
    return aggregateRows(request as Call);
  }

  /** `GET /orders/export`. `afterList` runs for each batch of rows. */
  async export(request: CrudRequest<M>): Promise<StreamableFile> {
    await this.#beforeList(request);
    return exportRows(request as Call, async (rows) => (await this.afterList?.(rows, request)) ?? rows);
  }

  /** `PATCH /orders?filter[...]`. `beforeUpdate` runs once, on the values for all rows. */
  async updateMany(request: CrudRequest<M>): Promise<{ count: number }> {
    const call = request as Call;
    requireFilter(call);
    const document = await documentIn(call);
    return call.transact(async () => {
      await this.#beforeList(request);
      const values = copyOf(document);
      return { count: await updateRows(call, (await this.beforeUpdate?.(values, request)) ?? values) };
    });
  }

  /** `DELETE /orders?filter[...]` */
  async deleteMany(request: CrudRequest<M>): Promise<{ count: number }> {
    const call = request as Call;
    requireFilter(call);
    return call.transact(async () => {
      await this.#beforeList(request);
      return { count: await removeRows(call) };
    });
  }

  /** `DELETE /orders/:id/purge`, between the hooks of `delete`. */
  purge(request: CrudRequest<M>): Promise<unknown> {
    return super.delete(request);
  }

  async #beforeList(request: CrudRequest<M>): Promise<void> {
    if (this.beforeList) request.query = (await this.beforeList(request.query, request)) ?? request.query;
  }
}
