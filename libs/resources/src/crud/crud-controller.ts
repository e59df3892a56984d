import type { Model } from 'sequelize';
import type { EntityClass } from '../catalog/declarations.js';
import { defineController } from './boot/definition.js';
import { CrudBase } from './crud-base.js';
import type { CrudOptions } from './crud-options.js';

/**
 * Makes the base class of a controller that serves an entity over REST.
 *
 * @example
 * ```ts
 * @Controller('orders')
 * class OrdersController extends CrudController(Order, { include: ['items.product'], associations: ['items'] }) {}
 * ```
 */
export function CrudController<M extends Model>(
  model: EntityClass<M>,
  options: NoInfer<CrudOptions<M>> = {},
): new () => CrudBase<M> {
  class Crud extends CrudBase<M> {}
  defineController(Crud, model, options);
  return Crud;
}
