import type { FindOptions, Model, ModelAttributeColumnOptions, ModelStatic } from 'sequelize';
import { hasInferredType } from '../sequelize/data-types.js';
import { modelFacts } from '../sequelize/models.js';
import { isExpression } from '../sequelize/query-generator.js';
import { declarationsOf } from './decorators.js';
import type { Branch, Connection, Entity, Field, ForeignKey, Relation } from './entity.js';
import { asKey, describeType } from './field-type.js';

/** An entity whose relations are filled in once all entities exist. */
export interface OpenEntity extends Entity {
  readonly relations: Map<string, Relation>;
  readonly faultyRelations: Map<string, string>;
  readonly foreignKeys: ForeignKey[];
  readonly embedded: Map<string, Branch>;
}

export function describeEntity(model: ModelStatic<Model>, connection: Connection): OpenEntity {
  const declared = declarationsOf(model);
  const { version, timestamps } = modelFacts(model);
  const table = tableOf(model);
  const fields = new Map(
    Object.entries(model.getAttributes()).map(([name, attribute]) => [
      name,
      describeField(model, name, attribute),
    ]),
  );
  const columns = [...fields.values()].filter((field) => !field.virtual);
  for (const field of columns)
    field.twins.push(...columns.filter((other) => other !== field && other.column === field.column));
  const named = (name: string | undefined) => (name ? fields.get(name) : undefined);
  return {
    name: model.name,
    model,
    connection,
    peers: connection.entities,
    table,
    fields,
    columns,
    key: model.primaryKeyAttributes.flatMap((name) => fields.get(name) ?? []),
    version: named(version),
    createdAt: named(timestamps.createdAt),
    updatedAt: named(timestamps.updatedAt),
    deletedAt: named(timestamps.deletedAt),
    relations: new Map(),
    faultyRelations: new Map(),
    foreignKeys: [],
    embedded: new Map(),
    readOnly: declared.entity.readOnly ?? false,
    resource: declared.resource,
  };
}

function describeField(
  model: ModelStatic<Model>,
  name: string,
  attribute: ModelAttributeColumnOptions,
): Field & { twins: Field[] } {
  const { getters, setters, defaultScope } = modelFacts(model);
  const column = storedName(model, attribute.field ?? name);
  const { schema, name: table } = tableOf(model);
  const enumName = [schema, `enum_${table}_${column}`].flatMap((part) => (part ? `"${part}"` : [])).join('.');
  const autoIncrement = attribute.autoIncrement ?? false;
  const declaredType = describeType(attribute.type, model, name, enumName);
  return {
    name,
    column,
    type: attribute.primaryKey ? asKey(declaredType) : declaredType,
    declaredType,
    typeIsInferred: hasInferredType(model, name),
    filledByDatabase: false,
    twins: [],
    nullable: attribute.allowNull !== false && !attribute.primaryKey,
    virtual: (attribute.type as { key?: string }).key === 'VIRTUAL',
    autoIncrement,
    generated: autoIncrement || isExpression(attribute.defaultValue),
    hasDefault: autoIncrement || attribute.defaultValue !== undefined,
    hasGetter: Object.hasOwn(getters, name),
    hasSetter: Object.hasOwn(setters, name),
    excluded: isExcluded(name, defaultScope),
    rules: declarationsOf(model).fields[name] ?? {},
  };
}

export function tableOf(model: ModelStatic<Model>): Entity['table'] {
  const table = model.getTableName();
  return typeof table === 'string'
    ? { schema: undefined, name: storedName(model, table) }
    : { schema: storedName(model, table.schema), name: storedName(model, table.tableName) };
}

/** PostgreSQL folds the names that Sequelize was told not to quote. Reserved words are quoted regardless. */
export function storedName(model: ModelStatic<Model>, name: string): string {
  const isQuoted = model.sequelize!.getQueryInterface().quoteIdentifier(name).startsWith('"');
  return isQuoted ? name : name.toLowerCase();
}

function isExcluded(name: string, { attributes }: FindOptions): boolean {
  if (!attributes) return false;
  return Array.isArray(attributes)
    ? !attributes.includes(name)
    : (attributes.exclude?.includes(name) ?? false);
}
