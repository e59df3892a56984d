import type { Model, WhereOptions } from 'sequelize';
import { type AttributeValues, ofInstance } from './internals.js';

/** Puts related instances where `include` would, so that the property, `get({ plain })` and `toJSON` find them. */
export function attachRelated(instance: Model, name: string, related: unknown): void {
  const { _options: options, dataValues, _previousDataValues: loaded } = ofInstance(instance);
  options.include ??= [];
  if (!options.includeNames?.includes(name)) options.includeNames = [...(options.includeNames ?? []), name];
  (instance as unknown as AttributeValues)[name] = dataValues[name] = loaded[name] = related;
}

/** Whether a to-one relation still holds the saved instance, or the null, that it was loaded with. */
export function isAsLoaded(instance: Model, name: string, related: unknown): boolean {
  const isSaved = related === null || (related as Partial<Model>).isNewRecord === false;
  return isSaved && !instance.isNewRecord && ofInstance(instance)._previousDataValues[name] === related;
}

/** Notes that an attached list was filtered or limited, so that saving the instance deletes nothing it did not show. */
export function markIncomplete(instance: Model, name: string): void {
  const options = ofInstance(instance)._options;
  options.includeMap = { ...options.includeMap, [name]: { incomplete: true } };
}

/** How an instance's relation was loaded. `incomplete` means that rows were left out by more than its `where`. */
export function loadedWith(
  instance: Model,
  name: string,
): { where: WhereOptions | undefined; incomplete: boolean } {
  const {
    where,
    limit,
    on,
    through,
    include = [],
    incomplete,
  } = ofInstance(instance)._options.includeMap?.[name] ?? {};
  const filtersLinks = Reflect.ownKeys(through?.where ?? {}).length > 0 && !through?.model?.options.paranoid;
  const needsDeeperRow = include.some(({ required, _pseudo }) => required && !_pseudo);
  return {
    where,
    incomplete: Boolean(incomplete || limit !== undefined || on || filtersLinks || needsDeeperRow),
  };
}

/** Sequelize's own `include` shows a target once, with one of its links, however often it is linked. */
export function wasIncludedBySequelize(instance: Model, name: string): boolean {
  return ofInstance(instance)._options.includeMap?.[name]?.association !== undefined;
}

/** What an instance holds for a relation. Its property wins over its values: it is what the application assigns. */
export function relatedValue(instance: Model, name: string): unknown {
  return Object.hasOwn(instance, name)
    ? (instance as unknown as AttributeValues)[name]
    : ofInstance(instance).dataValues[name];
}
