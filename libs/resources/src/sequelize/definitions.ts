import type { Association } from 'sequelize';
import type { AnyModel } from './internals.js';

/** Whether this is the subclass that `scope()` or `unscoped()` made. */
export function isScoped(model: AnyModel): boolean {
  return (model as { scoped?: boolean }).scoped === true;
}

/** The model of a many-to-many's join table, even where `through` was only a name. */
export function joinModelOf(association: Association): AnyModel | undefined {
  return (association as { through?: { model: AnyModel } }).through?.model;
}
