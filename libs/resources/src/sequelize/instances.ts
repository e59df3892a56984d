import type { Model } from 'sequelize';
import { type AnyModel, type AttributeValues, ofInstance } from './internals.js';

const BARE_INSTANCE = { isNewRecord: false, raw: true, includeValidated: true };

/** An instance that keeps its values in `row` itself. `stored` is what the database holds, if anything. */
export function instanceOver(
  model: AnyModel,
  row: AttributeValues,
  stored: AttributeValues | undefined,
): Model {
  const instance = new (model as new (values: undefined, options: object) => Model)(undefined, BARE_INSTANCE);
  ofInstance(instance).dataValues = row;
  ofInstance(instance)._previousDataValues = { ...stored };
  instance.isNewRecord = stored === undefined;
  return instance;
}

export function valuesOf(instance: Model): AttributeValues {
  return ofInstance(instance).dataValues;
}

/** The live set of the attributes that an instance counts as changed. */
export function changedNames(instance: Model): Set<string> {
  return ofInstance(instance)._changed;
}

export function markSaved(instance: Model): void {
  ofInstance(instance)._previousDataValues = { ...valuesOf(instance) };
  changedNames(instance).clear();
  instance.isNewRecord = false;
}

/** Makes an attribute one that the instance never loaded. */
export function forgetValue(instance: Model, name: string): void {
  delete ofInstance(instance).dataValues[name];
  delete ofInstance(instance)._previousDataValues[name];
}

/** As after `findAll({ attributes })`: `get()` and `toJSON()` run the getters of these attributes only. */
export function limitGetters(instance: Model, names: string[]): void {
  ofInstance(instance)._options.attributes = names;
}
