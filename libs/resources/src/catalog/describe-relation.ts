import type { Association, BelongsToMany, Model, ModelStatic, WhereOptions } from 'sequelize';
import { declarationError } from '../errors/resource-error.js';
import { unknownName } from '../errors/suggest.js';
import { declarationsOf } from './decorators.js';
import { type Entity, type Field, isTimestamp, type KeyedRelation, type Scope } from './entity.js';

/** Members of Sequelize's associations that their typings leave out. */
type Described = Association & {
  readonly sourceKey: string;
  readonly targetKey: string;
  readonly scope?: WhereOptions;
  readonly through: { readonly model: ModelStatic<Model>; readonly scope?: WhereOptions };
};

export function describeRelation(
  source: Entity,
  declaredAssociation: Association,
  entityOf: (model: ModelStatic<Model>) => Entity,
): KeyedRelation {
  const association = declaredAssociation as Described;
  const name = association.as;
  const target = entityOf(association.target);
  const { fields, embedded } = declarationsOf(source.model);
  const options = embedded[name] ?? {};
  if (options.matchBy !== undefined && !(Array.isArray(options.matchBy) && options.matchBy.length > 0))
    throw declarationError(`${source.name}.${name}`, '`matchBy` must be a list of one or more attributes.');
  const column = (entity: Entity, attribute: string) =>
    columnNamed(entity, attribute, `${source.name}.${name}`);
  const positionOn = (entity: Entity) =>
    options.position === undefined ? undefined : column(entity, options.position);
  const common = {
    name,
    source,
    target,
    many: association.isMultiAssociation ?? false,
    rules: fields[name] ?? {},
    scope: describeScope(association.scope),
    orphans: options.orphans ?? 'delete',
    adopt: options.adopt ?? false,
    matchBy: options.matchBy?.map((attribute: string) => column(target, attribute)) ?? [],
  };

  if (association.associationType === 'BelongsTo') {
    const [sourceField, targetField] = [
      column(source, association.foreignKey),
      column(target, association.targetKey),
    ];
    return { ...common, kind: 'belongsTo', sourceField, targetField, position: undefined };
  }
  const sourceField = column(source, association.sourceKey);
  if (association.associationType !== 'BelongsToMany') {
    return {
      ...common,
      kind: 'owned',
      sourceField,
      targetField: column(target, association.foreignKey),
      position: positionOn(target),
    };
  }

  const entity = entityOf(association.through.model);
  const toSource = column(entity, association.foreignKey);
  const toTarget = column(entity, (declaredAssociation as BelongsToMany).otherKey);
  const position = positionOn(entity);
  const scope = describeScope(association.through.scope);
  const isPayload = (field: Field) =>
    ![toSource, toTarget, position, ...entity.key].includes(field) &&
    !isTimestamp(entity, field) &&
    !Object.hasOwn(scope?.values ?? {}, field.name);
  return {
    ...common,
    kind: 'manyToMany',
    sourceField,
    targetField: column(target, association.targetKey),
    position,
    writesTargets: options.targets === 'write' || options.targets === 'create',
    through: { entity, toSource, toTarget, scope, hasPayload: entity.columns.some(isPayload) },
  };
}

/** A stored attribute that the application's own code names at `place`. */
export function columnNamed(entity: Entity, name: string, place: string): Field {
  const field = entity.fields.get(name);
  if (field && !field.virtual) return field;
  const names = entity.columns.map((column) => column.name);
  throw declarationError(place, unknownName(`column of ${entity.name}`, name, names));
}

function describeScope(where: WhereOptions | undefined): Scope | undefined {
  if (!where) return undefined;
  const equalities = Object.entries(where).filter(([, value]) => value === null || typeof value !== 'object');
  return { where, values: Object.fromEntries(equalities) };
}
