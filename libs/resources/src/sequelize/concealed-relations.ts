import type { Model } from 'sequelize';
import { ofInstance } from './internals.js';

/** Keeps an attached relation for getters to read, but out of `get()`, JSON and the serializer, until it is assigned. */
export function concealRelated(instance: Model, name: string): void {
  for (const holder of [instance, ofInstance(instance).dataValues]) {
    const related: unknown = Reflect.get(holder, name);
    const set = (value: unknown) =>
      Object.defineProperty(holder, name, { value, enumerable: true, writable: true, configurable: true });
    Object.defineProperty(holder, name, { get: () => related, set, enumerable: false, configurable: true });
  }
}

export function isConcealed(row: object, name: string): boolean {
  return Object.getOwnPropertyDescriptor(row, name)?.enumerable === false;
}
