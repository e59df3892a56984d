import { Controller } from '@nestjs/common';
import { CrudController, Embedded, Field, Resource } from 'nestjs-sequelize-resources';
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
import { defaults } from './tables.js';

const dataTypes = {
  serial: DataType.INTEGER,
  integer: DataType.INTEGER,
  bigint: DataType.BIGINT,
  'numeric(24, 2)': DataType.DECIMAL(24, 2),
  text: DataType.TEXT,
  jsonb: DataType.JSONB,
  timestamptz: DataType.DATE,
};

const named = (name, value) => Object.defineProperty(value, 'name', { value: name });

/** The entities that have a controller, at `/<name>`. */
export const served = (schema) => schema.filter(({ isLink, tenancy }) => !isLink && tenancy !== 'nested');

/** The classes that an application with this schema would have written. */
export function declare(schema) {
  const classes = new Map(schema.map((entity) => [entity, named(entity.name, class extends Model {})]));
  for (const [entity, model] of classes) {
    for (const name of Object.keys(entity.columns))
      Column(columnOptions(entity, name))(model.prototype, name);
    for (const [name, rules] of Object.entries(entity.fieldRules ?? {})) Field(rules)(model.prototype, name);
    for (const relation of entity.relations) {
      association(relation, classes)(model.prototype, relation.name);
      if (relation.embedded) Embedded(relation.embedded)(model.prototype, relation.name);
    }
    const { name: tableName, paranoid, versioned: version = false, policy, schemas } = entity;
    Table({ tableName, timestamps: paranoid, paranoid, version, ...entity.tableOptions?.() })(model);
    if (policy || schemas) Resource({ ...(policy && { policy }), ...(schemas && { schemas }) })(model);
  }
  return {
    entities: [...classes.values()],
    controllers: served(schema).flatMap((entity) =>
      (entity.controllers ?? [{ path: entity.name }]).map((each) =>
        controller(entity, classes.get(entity), each),
      ),
    ),
  };
}

function columnOptions(entity, name) {
  const primaryKey = entity.key.includes(name);
  return {
    type: dataTypes[entity.columns[name]],
    field: entity.prefix + name,
    primaryKey,
    autoIncrement: entity.columns[name] === 'serial',
    allowNull: !primaryKey && !entity.foreignKeys.some(({ column, required }) => column === name && required),
    ...(name in defaults && { defaultValue: defaults[name] }),
    ...(name === 'ref' && { unique: true }),
    ...entity.columnOptions?.[name],
  };
}

function association({ kind, sourceKey, target, targetKey, scope, foreignKey, through, ...ends }, classes) {
  const related = () => classes.get(target);
  const scoped = Object.keys(scope).length > 0 ? { scope } : {};
  if (through) {
    return BelongsToMany(related, {
      through: { model: () => classes.get(through), unique: false, ...scoped },
      foreignKey: ends.toSource,
      otherKey: ends.toTarget,
      sourceKey,
      targetKey,
    });
  }
  const { column, onDelete } = foreignKey;
  const options = { foreignKey: column, ...(onDelete ? { onDelete } : { constraints: false }) };
  if (kind === 'belongsTo') return BelongsTo(related, { ...options, targetKey });
  return (kind === 'hasOne' ? HasOne : HasMany)(related, { ...options, ...scoped, sourceKey });
}

function controller(entity, model, { path, options = {} }) {
  const { paranoid } = entity;
  const base = CrudController(model, {
    include: relationPaths(entity, 2),
    associations: true,
    routes: {
      aggregate: true,
      export: true,
      updateMany: true,
      deleteMany: true,
      restore: paranoid,
      purge: paranoid,
    },
    ...options,
  });
  const routes = named(`${path}Controller`, class extends base {});
  Controller(path)(routes);
  return routes;
}

function relationPaths(entity, depth) {
  if (depth === 0) return [];
  return entity.relations.flatMap(({ name, target }) => [
    name,
    ...relationPaths(target, depth - 1).map((path) => `${name}.${path}`),
  ]);
}
