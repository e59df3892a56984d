import { Model } from 'sequelize';
import { instanceOver } from './instances.js';
import type { AnyModel, AttributeValues } from './internals.js';

/** The `toJSON` and `get` methods that a model puts before Sequelize's, its ancestors' included. */
export function jsonOverrides(model: AnyModel): (() => unknown)[] {
  const found: (() => unknown)[] = [];
  for (
    let level = model.prototype as object;
    level !== Model.prototype;
    level = Object.getPrototypeOf(level) as object
  ) {
    for (const name of ['toJSON', 'get']) {
      const method: unknown = Object.getOwnPropertyDescriptor(level, name)?.value;
      if (typeof method === 'function') found.push(method as () => unknown);
    }
  }
  return found;
}

/** An instance that gives these values as they are, for getters and virtuals too. */
export function instanceWithoutGetters(model: AnyModel, values: AttributeValues): Model {
  return Object.assign(instanceOver(model, { ...values }, values), {
    _customGetters: {},
    _hasCustomGetters: 0,
  });
}
