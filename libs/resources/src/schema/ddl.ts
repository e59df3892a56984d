import { DataTypes } from 'sequelize';
import type { Entity, Field } from '../catalog/entity.js';
import { expressionSql, isExpression } from '../sequelize/query-generator.js';
import { quoteText } from '../sql/quote-text.js';
import { quoteName, tableName } from '../sql/sql.js';
import { Misfit } from '../sql/values/misfit.js';
import { parseValue } from '../sql/values/parse-value.js';
import { valueText } from '../sql/values/value-text.js';
import { type DeclaredTypes, enumOf, typeName } from './declared-types.js';
import type { Obstacle } from './suggestions.js';

export function createTable(entity: Entity, types: DeclaredTypes): string[] {
  const { schema } = entity.table;
  const parts = [
    ...entity.columns
      .filter((field) => field === entity.columns.find(({ column }) => column === field.column))
      .map((field) => columnDefinition(field, defaultSql(entity, field))),
    ...(entity.key.length > 0 ? [`PRIMARY KEY (${columnList(entity.key)})`] : []),
    ...uniqueKeys(entity).map((fields) => `UNIQUE (${columnList(fields)})`),
  ];
  return [
    ...(schema ? [`CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)}`] : []),
    ...new Set(entity.columns.flatMap((field) => createType(field, types))),
    `CREATE TABLE IF NOT EXISTS ${tableName(entity)} (\n  ${parts.join(',\n  ')}\n)`,
  ];
}

export function addColumn(entity: Entity, field: Field, types: DeclaredTypes): string[] {
  const stored = defaultSql(entity, field);
  const filler = stored === undefined && !field.nullable ? fillerSql(entity, field) : undefined;
  const unique = uniqueKeys(entity).some((fields) => fields.length === 1 && fields[0] === field);
  const definition = columnDefinition(field, stored ?? filler) + (unique ? ' UNIQUE' : '');
  return [
    ...createType(field, types),
    `ALTER TABLE ${tableName(entity)} ADD COLUMN ${definition}`,
    ...(filler ? [alterColumn(entity, field, 'DROP DEFAULT')] : []),
  ];
}

export function alterColumn(entity: Entity, { column }: Pick<Field, 'column'>, change: string): string {
  return `ALTER TABLE ${tableName(entity)} ALTER COLUMN ${quoteName(column)} ${change}`;
}

const EXTENSIONS = { CITEXT: 'citext', HSTORE: 'hstore', GEOMETRY: 'postgis', GEOGRAPHY: 'postgis' };

/** What has to exist before a column can have this field's type. */
export function createType(field: Field, types: DeclaredTypes): string[] {
  const declared = enumOf(field);
  if (declared) {
    // Dropping a table or a column leaves its enum behind.
    const create = `CREATE TYPE ${declared.sql} AS ENUM (${declared.values.map(quoteText).join(', ')})`;
    return [`DO $enum$ BEGIN ${create}; EXCEPTION WHEN duplicate_object THEN NULL; END $enum$`];
  }
  const extension = extensionFor(field);
  return extension && !types.has(typeName(field)) ? [`CREATE EXTENSION IF NOT EXISTS ${extension}`] : [];
}

/** Only the application can make a type of its own, such as a domain. */
export function typeObstacles(field: Field, types: DeclaredTypes): Obstacle[] {
  if (enumOf(field) || types.has(typeName(field))) return [];
  const extension = extensionFor(field);
  if (!extension) return [{ reason: `The database has no type ${typeName(field)}.` }];
  const when = `NOT EXISTS (SELECT FROM pg_available_extensions WHERE name = ${quoteText(extension)})`;
  return [{ reason: `The server lacks the extension ${extension}.`, when }];
}

function extensionFor({ declaredType }: Field): string | undefined {
  return Object.entries(EXTENSIONS).find(([type]) => declaredType.sql.toUpperCase().startsWith(type))?.[1];
}

/** Whether `addColumn` would leave stored rows without a value that they must have. */
export function lacksValueForOldRows(entity: Entity, field: Field): boolean {
  const makesOwn = field.autoIncrement || /SERIAL\b|\b(DEFAULT|GENERATED)\b/i.test(field.declaredType.sql);
  return (
    !field.nullable && !makesOwn && (defaultSql(entity, field) ?? fillerSql(entity, field)) === undefined
  );
}

/** The groups of columns that `unique` on attributes declares. */
export function uniqueKeys(entity: Entity): Field[][] {
  const groups = new Map<string | Field, Field[]>();
  for (const field of entity.columns) {
    const { unique } = entity.model.getAttributes()[field.name]!;
    if (!unique) continue;
    const group = (typeof unique === 'object' ? unique.name : unique !== true && unique) || field;
    groups.set(group, [...(groups.get(group) ?? []), field]);
  }
  return [...groups.values()];
}

/** The default that belongs in the database. Those that Sequelize computes, such as `UUIDV4`, do not. */
export function defaultSql(entity: Entity, field: Field): string | undefined {
  const value = entity.model.getAttributes()[field.name]!.defaultValue;
  if (isExpression(value)) {
    const expression = expressionSql(entity.model, value);
    return /^\s*DEFAULT\s*$/i.test(expression) ? undefined : expression;
  }
  const type = field.declaredType;
  if (value === undefined || typeof value === 'function' || value instanceof DataTypes.ABSTRACT)
    return undefined;
  const parsed = parseValue(type, value, false);
  const text = parsed instanceof Misfit ? null : valueText(type, parsed);
  return text === null ? undefined : quoteText(text);
}

export function columnList(fields: readonly Pick<Field, 'column'>[]): string {
  return fields.map(({ column }) => quoteName(column)).join(', ');
}

function columnDefinition(field: Field, fallback: string | undefined): string {
  const identity = field.autoIncrement && field.declaredType.sql === typeName(field);
  return [
    quoteName(field.column),
    field.declaredType.sql,
    ...(identity ? ['GENERATED BY DEFAULT AS IDENTITY'] : []),
    ...(field.nullable ? [] : ['NOT NULL']),
    ...(fallback === undefined ? [] : [`DEFAULT ${fallback}`]),
  ].join(' ');
}

/** What stored rows get in a new required column whose values Sequelize makes. */
function fillerSql(entity: Entity, field: Field): string | undefined {
  const value = entity.model.getAttributes()[field.name]!.defaultValue;
  if (field === entity.createdAt || field === entity.updatedAt || value instanceof DataTypes.NOW)
    return 'now()';
  return field.declaredType.kind === 'uuid' && field.hasDefault ? 'gen_random_uuid()' : undefined;
}
