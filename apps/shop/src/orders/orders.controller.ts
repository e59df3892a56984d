import { Controller } from '@nestjs/common';
import { CrudController, type CrudRequest, ListRoute } from 'nestjs-sequelize-resources';
import { Order } from './order.entity.js';

@Controller('orders')
export class OrdersController extends CrudController(Order, {
  // What a caller may include, filter and sort through. Writes follow the entity's `@Embedded()` relations.
  include: ['customer', 'items.product', 'items.department'],
  // Adds /orders/:id/items, /orders/:id/items/:itemId and /orders/:id/customer.
  associations: ['items', 'customer'],
  // Totals, a CSV download and bulk edits, all under the orders' policy.
  routes: { aggregate: true, export: true, updateMany: true, deleteMany: true },
}) {
  /** A second list, which filters, sorts and pages like the first. */
  @ListRoute('to-ship')
  toShip(request: CrudRequest<Order>) {
    request.addFilter({ status: 'paid' });
    return this.list(request);
  }
}
