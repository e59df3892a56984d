// What a model does under Sequelize and does not do here. Each habit is advice, since an application may not rely on it.
import { type FindOptions, Model, type Options, Sequelize } from 'sequelize';
import { Model as DecoratedModel } from 'sequelize-typescript';
import { connectionOptions } from '../sequelize/connection.js';
import { hasHook } from '../sequelize/hooks.js';
import { modelFacts } from '../sequelize/models.js';
import { isExpression } from '../sequelize/query-generator.js';
import type { Connection, Entity } from './entity.js';
import { isDecoratedModel } from './model-kinds.js';

/** Gives a sentence for each way in which an entity has the habit, with what to do. */
type Habit = (entity: Entity) => string[];

const CREATING = 'a beforeCreate or afterCreate hook';
const UPDATING = 'a beforeUpdate or afterUpdate hook';
const SAVING = 'a beforeSave or afterSave hook';
const DESTROYING = 'a beforeDestroy or afterDestroy hook';
const RESTORING = 'a beforeRestore or afterRestore hook';
const FINDING = 'a beforeFind or afterFind hook, the default scope or a policy';

// Each table leads from what is not run to where the same work would be.
const instanceWrites = { save: SAVING, update: UPDATING, restore: RESTORING };
const staticWrites = {
  build: 'a default value or a beforeValidate hook',
  create: CREATING,
  bulkCreate: CREATING,
  findOrCreate: CREATING,
  update: UPDATING,
  upsert: SAVING,
  destroy: DESTROYING,
  restore: RESTORING,
};
const staticReads = {
  findAll: FINDING,
  findOne: FINDING,
  findByPk: FINDING,
  findAndCountAll: FINDING,
  count: FINDING,
};
const hooks = {
  beforeBulkCreate: 'beforeCreate',
  afterBulkCreate: 'afterCreate',
  beforeBulkUpdate: 'beforeUpdate',
  afterBulkUpdate: 'afterUpdate',
  beforeBulkDestroy: 'beforeDestroy',
  afterBulkDestroy: 'afterDestroy',
  beforeBulkRestore: 'beforeRestore',
  afterBulkRestore: 'afterRestore',
  beforeUpsert: 'beforeSave',
  afterUpsert: 'afterSave',
  beforeCount: 'beforeFind',
};

const overriddenMethods: Habit = ({ model, readOnly }) => {
  const base = isDecoratedModel(model) ? DecoratedModel : Model;
  const overrides = (own: object, inherited: object, methods: Record<string, string>, kind: string) =>
    Object.entries(methods)
      .filter(([name]) => Reflect.get(own, name) !== Reflect.get(inherited, name))
      .map(([name, place]) => `The ${kind} of ${name}() is not called. Move its work to ${place}.`);
  // A view is never written, and has overrides of ours that say so.
  return [
    ...overrides(model.prototype as object, base.prototype, readOnly ? {} : instanceWrites, 'override'),
    ...overrides(
      model,
      base,
      readOnly ? staticReads : { ...staticWrites, ...staticReads },
      'static override',
    ),
  ];
};

const overriddenSet: Habit = ({ model, readOnly }) =>
  !readOnly && Reflect.get(model.prototype, 'set') !== Reflect.get(Model.prototype, 'set')
    ? ['The override of set() is not given every value. Move its work to the setters of the attributes.']
    : [];

const overriddenQuery: Habit = ({ connection }) =>
  Reflect.get(Object.getPrototypeOf(connection.sequelize) as object, 'query') !==
  Reflect.get(Sequelize.prototype, 'query')
    ? [
        "The connection's override of query() does not see our statements. Move its work to a beforeQuery or afterQuery hook.",
      ]
    : [];

const skippedHooks: Habit = ({ model }) =>
  Object.entries(hooks)
    .filter(([name]) => hasHook(model, name))
    .map(
      ([name, instead]) =>
        `The ${name} hook does not run. If its work matters here, do it in ${instead} too.`,
    );

const accessorsWithoutAttribute: Habit = ({ model, fields }) => {
  const { getters, setters } = modelFacts(model);
  return Object.keys({ ...getters, ...setters })
    .filter((name) => !fields.has(name))
    .map(
      (name) =>
        `"${name}" of getterMethods or setterMethods is not served or written. Make it a VIRTUAL attribute.`,
    );
};

const unusedScopeOptions: Habit = ({ model }) => {
  const { where, include, attributes, order, ...others } = modelFacts(model).defaultScope;
  return [
    ...Object.entries(others)
      .filter(([name, value]) => value !== undefined && name !== 'subQuery')
      .map(([name]) => `The default scope's \`${name}\` is not used. Say it in the query, or use a view.`),
    ...(selectsExpression(attributes)
      ? [
          "An alias or expression in the default scope's `attributes` is not selected. Use a VIRTUAL attribute or a view.",
        ]
      : []),
    ...([order].flat(2).some(isExpression)
      ? ["An expression in the default scope's `order` is not used. Sort by an attribute, or use a view."]
      : []),
  ];
};

const unusedOptions: Habit = ({ model, connection }) => {
  const { omitNull, rejectOnEmpty } = model.options as { omitNull?: boolean; rejectOnEmpty?: unknown };
  const { match = [] } = (connectionOptions(connection.sequelize) as Pick<Options, 'retry'>).retry ?? {};
  const retries = [match].flat().some((cause) => typeof cause !== 'string' || !cause.startsWith('SQLITE'));
  return [
    ...(omitNull
      ? ['`omitNull` is not used, so a null is stored. Leave the attribute out of the document.']
      : []),
    ...(rejectOnEmpty
      ? ['`rejectOnEmpty` is not used, so a read that finds nothing succeeds. Check its result.']
      : []),
    ...(retries
      ? [
          "The connection's `retry` is not used. A write that meets a deadlock is run again; retry anything else yourself.",
        ]
      : []),
  ];
};

const habits = [
  overriddenMethods,
  overriddenSet,
  overriddenQuery,
  skippedHooks,
  accessorsWithoutAttribute,
  unusedScopeOptions,
  unusedOptions,
];

/** One line for each habit, naming all who have it: a base class or a hook of the connection gives it to many. */
export function unfollowedHabits({ entities }: Connection): string[] {
  const holders = new Map<string, string[]>();
  for (const entity of entities) {
    for (const advice of habits.flatMap((habit) => habit(entity)))
      holders.set(advice, [...(holders.get(advice) ?? []), entity.name]);
  }
  return [...holders].map(([advice, names]) => `${names.join(', ')}: ${advice}`);
}

function selectsExpression(attributes: FindOptions['attributes']): boolean {
  const selected = Array.isArray(attributes) ? attributes : (attributes?.include ?? []);
  return selected.some((attribute) => typeof attribute !== 'string');
}
