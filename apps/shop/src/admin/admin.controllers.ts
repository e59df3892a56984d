import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { Product } from '../catalog/product.entity.js';
import { Order } from '../orders/order.entity.js';

// The same entities, under the same policies, for a react-admin app with `simpleRestProvider('/admin')`.

@Controller('admin/products')
export class AdminProductsController extends CrudController(Product, { dialect: 'react-admin' }) {}

@Controller('admin/orders')
export class AdminOrdersController extends CrudController(Order, {
  dialect: 'react-admin',
  include: ['items.department'],
  // Only items are written here: an item can point at a department, but cannot create or rename one.
  embed: ['items'],
}) {}
