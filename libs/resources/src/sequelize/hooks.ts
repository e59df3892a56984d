import { connectionOptions } from './connection.js';
import { type AnyModel, ofModel, type SequelizeInternals } from './internals.js';

/** Counts the connection's permanent hooks too, which `Model.hasHook` does not. */
export function hasHook(model: AnyModel, name: string): boolean {
  const own = model.options.hooks as SequelizeInternals['options']['hooks'];
  return Boolean(own[name]?.length || connectionOptions(model.sequelize!).hooks[name]?.length);
}

export function runHooks(model: AnyModel, name: string, ...args: unknown[]): Promise<void> {
  return ofModel(model).runHooks(name, ...args);
}
