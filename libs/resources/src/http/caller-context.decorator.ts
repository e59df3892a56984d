import { Injectable, mixin, type PipeTransform } from '@nestjs/common';
import { Catalog } from '../catalog/catalog.js';
import type { AppContext } from '../catalog/declarations.js';
import { declarationError } from '../errors/resource-error.js';
import { definitionOf } from './boot/definition.js';
import { type Exchange, ExchangeParameter } from './exchange.js';
import { requestContext } from './request/request-context.js';

/**
 * Gives a handler what the module's `context` function makes of the request. It is never undefined, so a service that
 * gets it applies the caller's rules. Name the `connection` only where there are several.
 *
 * @example
 * ```ts
 * @Controller('reports')
 * class ReportsController {
 *   constructor(private readonly query: QueryService) {}
 *
 *   @Get('orders')
 *   orders(@CallerContext() context: Context) {
 *     return this.query.find(Order, { limit: 10 }, { context });
 *   }
 * }
 * ```
 */
export function CallerContext(connection?: string): ParameterDecorator {
  // A parameter decorator cannot inject a provider, and a pipe can.
  @Injectable()
  class ContextPipe implements PipeTransform {
    constructor(private readonly catalog: Catalog) {}

    async transform(exchange: Exchange): Promise<AppContext> {
      const served = definitionOf(exchange.host.getClass());
      const picked = connection ?? served?.options.connection;
      const name = typeof picked === 'function' ? await picked(exchange.request) : picked;
      const candidates =
        served && name === undefined
          ? [this.catalog.entity(served.model).connection]
          : this.catalog.chosen({ connection: name }, '@CallerContext');
      const chosen =
        candidates.length === 1 ? candidates[0] : candidates.find((one) => one.name === 'default');
      if (!chosen)
        throw declarationError('@CallerContext', 'There are several connections. Pass the name of one.');
      return requestContext(chosen.settings, exchange.request);
    }
  }
  return ExchangeParameter(mixin(ContextPipe));
}
