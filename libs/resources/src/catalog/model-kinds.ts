import { Model, type ModelStatic, type Sequelize } from 'sequelize';
import { Model as DecoratedModel } from 'sequelize-typescript';

/** A sequelize-typescript class. Its decorators describe it before any connection exists, and we may add it to one. */
export function isDecoratedModel(model: object): boolean {
  return Reflect.get(model, 'prototype') instanceof DecoratedModel;
}

/** A model of `Model.init` or `sequelize.define`. The application adds it to its connection. */
export function isPlainModel(model: object): model is ModelStatic<Model> {
  return Reflect.get(model, 'prototype') instanceof Model && !isDecoratedModel(model);
}

/** Whether this is the class that its connection knows by its name. `scope()` and `schema()` give subclasses of that. */
export function isDefinedModel(model: ModelStatic<Model>): boolean {
  return model.sequelize?.models[model.name] === model;
}

/** The model that does the work of `declared` on a connection. In repository mode that is a subclass. */
export function boundModel(sequelize: Sequelize, declared: object): ModelStatic<Model> {
  if (isPlainModel(declared)) return declared;
  return (sequelize.model as (model: unknown) => ModelStatic<Model>)(declared);
}
