import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { Order } from './order.entity.js';

@Controller('orders')
export class OrdersController extends CrudController(Order, {
  // What a caller may include, filter and sort through. Writes follow the entity's `@Embedded()` relations.
  include: ['customer', 'items.product', 'items.department'],
  // Adds /orders/:id/items, /orders/:id/items/:itemId and /orders/:id/customer.
  associations: ['items', 'customer'],
}) {}
