import type { Model } from 'sequelize';
import { type AnyModel, type AttributeValues, ofInstance } from './internals.js';

const BARE_INSTANCE = { isNewRecord: false, raw: true, includeValidated: true };

/** An instance that keeps its values in `row` itself. `stored` is what the database holds, if anything. */
export function instanceOver(
  model: AnyModel,
  row: AttributeValues,
  stored: AttributeValues | undefined,
): Model {
  const instance = bareInstance(model);
  ofInstance(instance).dataValues = row;
  ofInstance(instance)._previousDataValues = stored ? { ...stored } : {};
  instance.isNewRecord = stored === undefined;
  return instance;
}

const OWN_MEMBERS = 'dataValues,_previousDataValues,uniqno,_changed,_options,isNewRecord';

/** For each model, the options of a bare instance, or null where only its constructor can make one. */
const bareOptions = new WeakMap<AnyModel, object | null>();

/** Sequelize's constructors take longer than all else that is done to a row, so they are left out where that cannot show. */
function bareInstance(model: AnyModel): Model {
  const options = bareOptions.get(model);
  if (!options) {
    const built = new (model as new (values: undefined, options: object) => Model)(undefined, BARE_INSTANCE);
    if (options === undefined) {
      const isPlain = Reflect.ownKeys(built).map(String).join() === OWN_MEMBERS && !hasOwnConstruction(model);
      bareOptions.set(model, isPlain ? { ...ofInstance(built)._options } : null);
    }
    return built;
  }
  const instance = Object.create(model.prototype as object) as Record<string, unknown>;
  instance.dataValues = instance._previousDataValues = undefined;
  instance.uniqno = 1;
  instance._changed = new Set();
  // Inherited, since a read can hold 200,000 instances.
  instance._options = Object.create(options) as object;
  instance.isNewRecord = false;
  return instance as unknown as Model;
}

/** Whether a class of the application's has a constructor or private members. */
function hasOwnConstruction(model: object): boolean {
  // Sequelize's base class, or that of sequelize-typescript.
  if ((model as AnyModel).name === 'Model' && Object.hasOwn(model, 'findAll')) return false;
  const source = Function.prototype.toString.call(model);
  return (
    !source.startsWith('class') ||
    /\bconstructor\s*\(|#\w/.test(source) ||
    hasOwnConstruction(Object.getPrototypeOf(model) as object)
  );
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
