import type { Model } from 'sequelize';
import type { EntityClass } from '../catalog/declarations.js';
import { CrudBase } from '../operations/crud-base.js';
import { ExtendedCrudBase } from '../operations/extended-crud-base.js';
import { type OptionalRouteName, optionalRoutes, type RouteName } from '../operations/resource/options.js';
import { defineController } from './boot/definition.js';
import type { CrudOptions } from './crud-options.js';

/** A name that `routes` takes. */
export type AnyRouteName = RouteName | OptionalRouteName;

/** Options that are typed as a whole, and not written out, seem to name every route. */
export type BaseFor<M, Named> = [AnyRouteName] extends [Named]
  ? CrudBase<M>
  : [Named & OptionalRouteName] extends [never]
    ? CrudBase<M>
    : ExtendedCrudBase<M>;

/**
 * Makes the base class of a controller that serves an entity over REST: list, get, create, update and delete.
 *
 * @example
 * ```ts
 * @Controller('orders')
 * class OrdersController extends CrudController(Order, {
 *   include: ['customer', 'items.product'],
 *   associations: ['items'],
 *   routes: { delete: false, export: true },
 * }) {}
 * ```
 */
export function CrudController<M extends Model, Named extends AnyRouteName = never>(
  model: EntityClass<M>,
  options: NoInfer<CrudOptions<M>> & { readonly routes?: { readonly [Name in Named]?: unknown } } = {},
): new () => BaseFor<M, Named> {
  const routes = (options as CrudOptions<M>).routes ?? {};
  const isExtended = optionalRoutes.some((name) => routes[name] !== undefined);
  const Base = (isExtended ? ExtendedCrudBase : CrudBase) as typeof CrudBase<M>;
  class Crud extends Base {}
  defineController(Crud, model, options);
  return Crud as new () => BaseFor<M, Named>;
}
