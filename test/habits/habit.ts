/*
 * A habit is something that a Sequelize model does, as plain data. Its model is `Thing`, which has a `name`, and lies
 * in a `Box` when it is nested.
 *
 *   columns, options   further attributes, and the model's options
 *   extend(Base)       a subclass, for methods
 *   decorate(Thing)    applies decorators
 *   others             further models, by name, each with `columns`, `options` and `relations`
 *   relations          by name: `{ kind, target, embedded, ...Sequelize's options }`
 *   boxes              options of the relation from a box to its things
 *   include            relations that are created and read with a thing
 *   connection         options of the connection
 *   before, sql        statements for before the tables are made, and for after
 *   rows               statements that store the rows which the steps start from
 *   afterBoot(models)  what the application does to its models once it runs
 *   key                the key of the thing that the steps create, if it is not `{ id: 1 }`
 *   hides              attributes that no caller may filter or sort on
 *   toPlain(thing)     what the application does to a thing before it sends it
 *   differs            the parts of a transcript in which we depart from Sequelize, and docs/sequelize.md's words for it
 *   steps              `{ create }`, `{ update }`, `{ destroy }` and `{ restore }`. A step may be `refused` with a message,
 *                      and has `plain(thing)` where Sequelize spells it otherwise.
 */
import { Controller } from '@nestjs/common';
import { CrudController, Embedded } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  HasMany,
  HasOne,
  Model,
  Table,
} from 'sequelize-typescript';

/** What hooks, validators and setters have noted since the last step. */
export const trace = [];
export const note = (...facts) => void trace.push(structuredClone(facts));

const named = (name, value) => Object.defineProperty(value, 'name', { value: name });
const associations = { belongsTo: BelongsTo, belongsToMany: BelongsToMany, hasMany: HasMany, hasOne: HasOne };

export function declareHabit(habit) {
  const things = { kind: 'hasMany', target: 'Thing', foreignKey: 'boxId', embedded: true, ...habit.boxes };
  const descriptions = { Box: { relations: { things } }, Thing: habit, ...habit.others };
  const models = {};
  for (const [name, { extend = (Base) => Base }] of Object.entries(descriptions))
    models[name] = named(name, class extends extend(Model) {});
  for (const [name, description] of Object.entries(descriptions))
    declareModel(models[name], description, models);

  const include = habit.include ?? [];
  const controllers = [
    controller('things', models.Thing, { include, routes: { restore: !!habit.options?.paranoid } }),
    controller('boxes', models.Box, {
      include: ['things', ...include.map((name) => `things.${name}`)],
      associations: ['things'],
    }),
  ];
  return { models, controllers };
}

function declareModel(model, { columns, options, relations = {}, decorate }, models) {
  // Sequelize writes into the options that it is given.
  for (const [name, column] of Object.entries({ name: { type: DataType.TEXT }, ...columns }))
    Column({ ...column })(model.prototype, name);
  for (const [name, { kind, target, embedded, through, ...rest }] of Object.entries(relations)) {
    const link = typeof through === 'object' ? { ...through, model: () => models[through.model] } : through;
    associations[kind](() => models[target], { ...rest, ...(link && { through: link }) })(
      model.prototype,
      name,
    );
    if (embedded) Embedded(embedded === true ? {} : embedded)(model.prototype, name);
  }
  Table({ timestamps: false, ...options })(model);
  decorate?.(model, models);
}

function controller(path, model, options) {
  const routes = named(`${model.name}Controller`, class extends CrudController(model, options) {});
  Controller(path)(routes);
  return routes;
}
