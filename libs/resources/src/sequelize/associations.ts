import type { AnyModel } from './internals.js';

/** Whether Sequelize would load an association's rows and destroy each, as `{ onDelete: 'CASCADE', hooks: true }` asks. */
export function destroysWithHooks(model: AnyModel, name: string): boolean {
  const { options } = (model.associations[name] ?? {}) as {
    options?: { onDelete?: string; useHooks?: boolean };
  };
  return options?.useHooks === true && options.onDelete?.toLowerCase() === 'cascade';
}
