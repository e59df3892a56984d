import type { Model, ModelStatic } from 'sequelize';
import { ResourceError } from '../errors/resource-error.js';
import { dropView, type MigrationOptions } from './migration-helpers.js';

type AnyModel = ModelStatic<Model>;
type Method = (this: AnyModel, ...args: unknown[]) => unknown;

/** Marks the options of `sequelize.truncate()`, which visits views along with tables. */
export const EVERY_MODEL = Symbol('every model');

/** Changes the Sequelize methods of a class that would take its view for a table. */
export function actAsView(target: { readonly prototype: unknown }, isManaged: boolean): void {
  for (const name of ['bulkCreate', 'update', 'upsert', 'destroy', 'restore', 'increment'])
    override(target, name, refuseWrite);
  for (const name of ['save', 'update', 'destroy', 'restore'])
    override(target.prototype as object, name, refuseWrite);

  override(target, 'truncate', (model, [options]) =>
    Object.hasOwn(options ?? {}, EVERY_MODEL) ? Promise.resolve() : refuseWrite(model),
  );
  override(target, 'sync', (model) => Promise.resolve(model));
  override(target, 'drop', (model, [options]) =>
    isManaged
      ? dropView(model.sequelize!.getQueryInterface(), model.getTableName(), options as MigrationOptions)
      : Promise.resolve(),
  );
  // A foreign key cannot reference a view, and would take the place of the one to the table behind it.
  for (const name of ['hasOne', 'hasMany', 'belongsTo', 'belongsToMany']) {
    override(target, name, (model, [other, options], inherited) =>
      inherited.call(model, other, { ...(options as object), constraints: false }),
    );
  }
}

/** Calls `listener` when a connection takes the class on, which is before any provider exists. */
export function afterInitialize(target: object, listener: (model: AnyModel) => void): void {
  // A plain Sequelize model may be decorated after its `init`, and has no `initialize`.
  if (Object.hasOwn(target, 'sequelize')) listener(target as AnyModel);
  override(target, 'initialize' in target ? 'initialize' : 'init', (model, args, inherited) => {
    const result = inherited.apply(model, args);
    listener(model);
    return result;
  });
}

function refuseWrite(subject: AnyModel | Model): Promise<never> {
  const { name } = typeof subject === 'function' ? subject : subject.constructor;
  return Promise.reject(
    new ResourceError('read_only', `${name} is a view and cannot be written. Write to what it reads.`),
  );
}

function override(
  target: object,
  name: string,
  replacement: (self: AnyModel, args: unknown[], inherited: Method) => unknown,
): void {
  const inherited = Reflect.get(target, name) as Method;
  const value: Method = function (...args) {
    return replacement(this, args, inherited);
  };
  Object.defineProperty(target, name, { value, writable: true, configurable: true });
}
