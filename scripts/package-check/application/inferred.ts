// Compiled and never run. Under `declaration`, which Nest's template sets, the compiler has to write out each of these
// return types, and fails on a type that the package uses and does not export.
import type { CrudBody, EntityClass, Filter, PageQuery, QueryService } from 'nestjs-sequelize-resources';
import type { Model } from 'sequelize';
import { Order } from './app.js';

export const orders = (query: QueryService) => query.find(Order);
export const page = (query: QueryService) => query.paginate(Order, { include: ['items'] });
export const anyRows = <M extends Model>(query: QueryService, model: EntityClass<M>) => query.find(model);
export const copies = (filter: Filter<Order>, query: PageQuery<Order>, body: CrudBody<Order>) => ({
  filter: { ...filter },
  query: { ...query },
  body,
});
