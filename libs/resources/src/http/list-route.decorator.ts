import { markListRoute } from './boot/definition.js';

/**
 * Makes a method of a `CrudController` a second list route, with the list's guards, grammar, paging, headers and docs.
 *
 * @example
 * ```ts
 * @Controller('orders')
 * class OrdersController extends CrudController(Order) {
 *   @ListRoute('mine')
 *   mine(request: CrudRequest<Order>) {
 *     request.addFilter({ createdBy: String(request.context.userId) });
 *     return this.list(request);
 *   }
 * }
 * ```
 */
export function ListRoute(path: string): MethodDecorator {
  return (prototype, method) => markListRoute(prototype, String(method), path);
}
