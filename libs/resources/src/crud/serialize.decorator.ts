import {
  type CallHandler,
  type ExecutionContext,
  Injectable,
  mixin,
  type NestInterceptor,
  UseInterceptors,
} from '@nestjs/common';
import { map, type Observable } from 'rxjs';
import { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import type { ContextRequest } from '../catalog/settings.js';
import type { Page } from '../query/query.js';
import { type SerializeOptions, SerializerService } from '../serializer/serializer.service.js';

/**
 * Sends what a route of your own returns as the caller may see it: a row, a list, a page from `paginate`, or null.
 * The tags come from the `context` function of the entity's connection.
 *
 * @example
 * ```ts
 * @Get('latest')
 * @Serialize(Order)
 * latest() {
 *   return Order.findAll({ order: [['id', 'DESC']], limit: 10 });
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
      private readonly serializer: SerializerService,
    ) {}

    async intercept(
      host: ExecutionContext,
      next: CallHandler<object | undefined>,
    ): Promise<Observable<unknown>> {
      const { settings } = this.catalog.entity(model, options).connection;
      const context = await settings.context?.(host.switchToHttp().getRequest<ContextRequest>());
      const serialize = <Value extends object>(value: Value) =>
        this.serializer.serialize(value, model, { ...options, tags: context?.tags });

      return next.handle().pipe(
        map((result) => {
          if (!result || !isPage(result)) return result && serialize(result);
          const nodes = serialize(result.nodes);
          const edges = result.edges.map(({ cursor }, index) => ({ node: nodes[index], cursor }));
          return { nodes, edges, pageInfo: result.pageInfo };
        }),
      );
    }
  }
  return UseInterceptors(mixin(SerializeInterceptor));
}

function isPage(result: Partial<Page<object>>): result is Page<object> {
  return Array.isArray(result.nodes) && Array.isArray(result.edges) && result.pageInfo !== undefined;
}
