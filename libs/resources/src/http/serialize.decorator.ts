import {
  type CallHandler,
  type ExecutionContext,
  Injectable,
  mixin,
  type NestInterceptor,
  UseInterceptors,
} from '@nestjs/common';
import { map, type Observable } from 'rxjs';
import { Access } from '../access/access.js';
import { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import type { ContextRequest } from '../catalog/settings.js';
import { asLastDescribed } from '../database/real-tables.js';
import { serializerFor } from '../serializer/serialize.js';
import type { SerializeOptions } from '../serializer/serializer.service.js';
import { requestContext } from './request/request-context.js';
import { serializeResult } from './serialize-result.js';

/**
 * Sends what a route of your own returns as the caller may see it: a row, a list, a page from `paginate`,
 * `{ count, rows }` or null. Any other shape is a 500. The context comes from the `context` function of the
 * entity's connection.
 *
 * @example
 * ```ts
 * @Controller('reports')
 * class ReportsController {
 *   @Get('latest')
 *   @Serialize(Order)
 *   latest() {
 *     return Order.findAll({ order: [['id', 'DESC']], limit: 10 });
 *   }
 * }
 * ```
 */
export function Serialize(
  model: EntityClass,
  options: Omit<SerializeOptions, 'tags'> & { readonly connection?: string } = {},
): MethodDecorator {
  @Injectable()
  class SerializeInterceptor implements NestInterceptor {
    constructor(
      private readonly catalog: Catalog,
      private readonly access: Access,
    ) {}

    async intercept(host: ExecutionContext, next: CallHandler<unknown>): Promise<Observable<unknown>> {
      const entity = asLastDescribed(this.catalog.entity(model, options));
      const context = await requestContext(
        entity.connection.settings,
        host.switchToHttp().getRequest<ContextRequest>(),
      );
      return next.handle().pipe(
        map((result) => {
          let serialize: ((row: object) => unknown) | undefined;
          return serializeResult(entity, result, (row) =>
            (serialize ??= serializerFor(this.access.caller(context), entity, {
              ...options,
              fillsMissing: true,
            }))(row),
          );
        }),
      );
    }
  }
  return UseInterceptors(mixin(SerializeInterceptor));
}
