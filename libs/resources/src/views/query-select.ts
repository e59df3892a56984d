import {
  type Association,
  col,
  type FindAttributeOptions,
  type Includeable,
  type IncludeOptions,
  type Model,
  type ModelStatic,
  type ProjectionAlias,
} from 'sequelize';
import { storedName } from '../catalog/describe-entity.js';
import type { Entity, Field } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { unknownName } from '../errors/suggest.js';
import { isExpression, selectSql } from '../sequelize/query-generator.js';
import { quoteName } from '../sql/sql.js';
import type { ViewQuery } from './view.decorator.js';

type AnyModel = ModelStatic<Model>;
type Attribute = string | ProjectionAlias;

/** The query's model or one that it includes, with the aliases that lead to it. */
interface Joined {
  readonly path: readonly string[];
  readonly model: AnyModel;
  readonly attributes: readonly Attribute[];
}

/** The SELECT of a view that find options define: exactly the entity's columns, under their stored names. */
export function querySelect(view: Entity, query: ViewQuery): string {
  const { model: declared, fieldsMap = {}, attributes, include, ...others } = query;
  const model = boundModel(view, declared);
  const root: Joined = { path: [], model, attributes: listed(attributes) };
  const joined = [root];
  const includes = resolveIncludes(view, root, include, joined);

  const names = view.columns.map(({ name }) => name);
  const stray = Object.keys(fieldsMap).find((name) => !names.includes(name));
  if (stray) throw declarationError(view.name, `fieldsMap: ${unknownName('attribute', stray, names)}`);

  const selected = root.attributes.filter((attribute) => !Object.hasOwn(fieldsMap, nameOf(attribute)));
  for (const name of names) {
    if (!selected.some((attribute) => nameOf(attribute) === name))
      selected.push(sourceOf(`${view.name}.${name}`, name, fieldsMap[name], joined));
  }
  const select = selectSql(model, {
    subQuery: false,
    ...others,
    attributes: selected,
    ...(includes.length > 0 && { include: includes }),
    raw: true,
  });
  return `SELECT ${view.columns.map((field) => projection(view, field)).join(', ')} FROM (${select}) AS source`;
}

/** A count is a bigint and an average a numeric, whatever the entity expects. */
function projection(view: Entity, { name, column, declaredType: type }: Field): string {
  const value = quoteName(storedName(view.model, name));
  const isNumber = ['integer', 'bigint', 'decimal', 'float'].includes(type.kind);
  return `${isNumber ? `CAST(${value} AS ${type.sql})` : value} AS ${quoteName(column)}`;
}

/** Under `repositoryMode` the class that a query names is not the one that the connection uses. */
function boundModel(view: Entity, declared: unknown): AnyModel {
  const { sequelize } = view.connection;
  const model = declared as AnyModel | undefined;
  if (model?.sequelize === sequelize) return model;
  const bound = Object.values(sequelize.models).find((known) => Object.getPrototypeOf(known) === model);
  if (bound) return bound;
  throw declarationError(
    view.name,
    `Its query reads ${model?.name}, which is not on its connection. List it among the entities.`,
  );
}

/** Gives each include its association and no columns of its own, and adds it to `joined`. */
function resolveIncludes(
  view: Entity,
  parent: Joined,
  include: Includeable | Includeable[] | undefined,
  joined: Joined[],
): IncludeOptions[] {
  return [include ?? []].flat().map((entry) => {
    const options = includeOptions(entry);
    const target = options.model && boundModel(view, options.model);
    const association = associationOf(view, parent.model, options, target);
    const model = target ?? association.target;
    const child = { path: [...parent.path, association.as], model, attributes: listed(options.attributes) };
    joined.push(child);
    const nested = resolveIncludes(view, child, options.include, joined);
    return {
      ...options,
      association,
      model,
      as: association.as,
      attributes: [],
      include: nested,
      ...(association.associationType === 'BelongsToMany' && {
        through: { ...options.through, attributes: [] },
      }),
    };
  });
}

function includeOptions(entry: Includeable): IncludeOptions {
  if (typeof entry === 'function') return { model: entry };
  return typeof entry === 'string' || 'associationType' in entry
    ? { association: entry }
    : (entry as IncludeOptions);
}

function associationOf(
  view: Entity,
  parent: AnyModel,
  { association, as }: IncludeOptions,
  target: AnyModel | undefined,
): Association {
  if (typeof association === 'object') return association;
  const alias = association ?? as;
  const [match, ...others] = Object.values(parent.associations).filter((candidate) =>
    alias ? candidate.as === alias : candidate.target.name === target?.name,
  );
  if (match && others.length === 0) return match;
  throw declarationError(
    view.name,
    alias
      ? unknownName(`association of ${parent.name}`, alias, Object.keys(parent.associations))
      : `${parent.name} has ${match ? 'several associations' : 'no association'} to ${target?.name}. Name one with \`as\`.`,
  );
}

/** Where `fieldsMap` says; else the query's model; else the one included model that has an attribute of this name. */
function sourceOf(place: string, name: string, mapped: string | undefined, joined: Joined[]): Attribute {
  const offered = joined.flatMap((source) =>
    [...valuesOf(source)].map(([own, value]) => ({ own, value, path: [...source.path, own].join('.') })),
  );
  const exact = offered.filter(({ path }) => path === (mapped ?? name));
  const [match, ...others] = exact.length > 0 || mapped ? exact : offered.filter(({ own }) => own === name);
  if (match && others.length === 0) return [match.value, name];

  const paths = offered.map(({ path }) => path);
  if (mapped) throw declarationError(place, `fieldsMap: ${unknownName('included column', mapped, paths)}`);
  throw declarationError(
    place,
    `The query has ${match ? 'several columns' : 'no column'} of this name. Add it to \`attributes\` or \`fieldsMap\`.`,
  );
}

function valuesOf({ path, model, attributes }: Joined): Map<string, ProjectionAlias[0]> {
  const column = (name: string) => col([...(path.length > 0 ? path : [model.name]), name].join('.'));
  const values = new Map<string, ProjectionAlias[0]>();
  for (const [name, { field = name, type }] of Object.entries(model.getAttributes())) {
    if ((type as { key?: string }).key !== 'VIRTUAL') values.set(name, column(field));
  }
  for (const [value, name] of attributes.filter((attribute) => typeof attribute !== 'string'))
    values.set(name, isExpression(value) ? value : column(value));
  return values;
}

function listed(attributes: FindAttributeOptions | undefined): Attribute[] {
  return Array.isArray(attributes) ? attributes : (attributes?.include ?? []);
}

function nameOf(attribute: Attribute): string {
  return typeof attribute === 'string' ? attribute : attribute[1];
}
