import type { Association, Model, ModelStatic, Sequelize } from 'sequelize';
import { ResourceError } from '../errors/resource-error.js';
import { checkDeclarations } from './check-declarations.js';
import type { EntityClass } from './declarations.js';
import { declarationsOf } from './decorators.js';
import { describeEntity, type OpenEntity } from './describe-entity.js';
import { addForeignKeys } from './describe-foreign-keys.js';
import { describeRelation } from './describe-relation.js';
import type { Branch, Connection, Relation } from './entity.js';
import { boundModel } from './model-kinds.js';
import { associationFault, setAsideFaultyJoins } from './relation-faults.js';
import { isInverse } from './relation-tree.js';
import { defaultLimits, type ResourcesSettings } from './settings.js';

/** Reads the models of one connection, and all they lead to, into their final description. */
export function describeConnection(
  name: string,
  sequelize: Sequelize,
  models: readonly EntityClass[],
  settings: ResourcesSettings,
): Connection {
  const entities: OpenEntity[] = [];
  const givenLimits = Object.entries(settings.limits ?? {}).filter(([, limit]) => limit !== undefined);
  const connection = {
    name,
    sequelize,
    settings,
    limits: { ...defaultLimits, ...Object.fromEntries(givenLimits) },
    entities,
  };
  const entityOf = (model: ModelStatic<Model>) => {
    let entity = entities.find((known) => known.model === model);
    if (!entity) entities.push((entity = describeEntity(model, connection)));
    return entity;
  };
  const entityOfClass = (model: EntityClass) => entityOf(boundModel(sequelize, model));

  models.forEach(entityOfClass);
  // The list grows as relations lead to further entities.
  for (const source of entities) {
    for (const association of Object.values(source.model.associations))
      addRelation(source, association, entityOf);
    const { joins, fields } = declarationsOf(source.model);
    for (const [name, { target, on, many = false }] of Object.entries(joins)) {
      source.relations.set(name, {
        kind: 'custom',
        name,
        source,
        target: entityOfClass(target()),
        on,
        many,
        rules: fields[name] ?? {},
      });
    }
  }
  setAsideFaultyJoins(entities);
  entities.forEach(checkDeclarations);
  addForeignKeys(entities);
  addEmbeddedTrees(entities);
  return connection;
}

function addRelation(
  source: OpenEntity,
  association: Association,
  entityOf: (model: ModelStatic<Model>) => OpenEntity,
): void {
  const name = association.as;
  const fault = associationFault(association);
  if (fault) return void source.faultyRelations.set(name, fault);
  try {
    source.relations.set(name, describeRelation(source, association, entityOf));
  } catch (error) {
    const place = `${source.name}.${name}: `;
    if (!(error instanceof ResourceError && error.message.startsWith(place))) throw error;
    source.faultyRelations.set(name, error.message.slice(place.length));
  }
}

function addEmbeddedTrees(entities: readonly OpenEntity[]): void {
  const branches: { relation: Relation; children: Map<string, Branch> }[] = [];
  for (const entity of entities) {
    for (const relation of entity.relations.values()) {
      if (!Object.hasOwn(declarationsOf(entity.model).embedded, relation.name)) continue;
      const branch = { relation, children: new Map<string, Branch>() };
      entity.embedded.set(relation.name, branch);
      branches.push(branch);
    }
  }
  for (const { relation, children } of branches) {
    if (relation.kind === 'manyToMany' && !relation.writesTargets) continue;
    for (const [name, next] of relation.target.embedded) {
      if (!isInverse(relation, next.relation)) children.set(name, next);
    }
  }
}
