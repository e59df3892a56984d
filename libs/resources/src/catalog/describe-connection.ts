import type { Model, ModelStatic } from 'sequelize';
import type { ModelCtor, Sequelize } from 'sequelize-typescript';
import { checkDeclarations } from './check-declarations.js';
import type { EntityClass } from './declarations.js';
import { declarationsOf } from './decorators.js';
import { describeEntity, type OpenEntity } from './describe-entity.js';
import { describeRelation } from './describe-relation.js';
import type { Connection, Entity, ForeignKey, Relation } from './entity.js';
import { type Branch, isEntityOf, isInverse } from './relation-tree.js';
import { declaredForeignKeys } from './sequelize-internals.js';
import { defaultLimits, type ResourcesSettings } from './settings.js';

/** Reads the models of one connection, and all they lead to, into their final description. */
export function describeConnection(
  name: string,
  sequelize: Sequelize,
  models: readonly EntityClass[],
  settings: ResourcesSettings,
): Connection {
  const entities: OpenEntity[] = [];
  const connection = {
    name,
    sequelize,
    settings,
    limits: { ...defaultLimits, ...settings.limits },
    entities,
  };
  const entityOf = (model: ModelStatic<Model>) => {
    let entity = entities.find((known) => known.model === model);
    if (!entity) entities.push((entity = describeEntity(model, connection)));
    return entity;
  };
  const entityOfClass = (model: EntityClass) => entityOf(sequelize.model(model as ModelCtor));

  models.forEach(entityOfClass);
  // The list grows as relations lead to further entities.
  for (const source of entities) {
    for (const association of Object.values(source.model.associations)) {
      source.relations.set(association.as, describeRelation(source, association, entityOf));
    }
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
  entities.forEach(checkDeclarations);
  addForeignKeys(entities);
  addEmbeddedTrees(entities);
  return connection;
}

function addForeignKeys(entities: readonly OpenEntity[]): void {
  const add = (holder: Entity, key: ForeignKey) => {
    const { foreignKeys } = holder as OpenEntity;
    if (!foreignKeys.some(({ field, target }) => field === key.field && target === key.target))
      foreignKeys.push(key);
  };
  const relations = entities.flatMap((entity) => [...entity.relations.values()]);

  // The owning side goes first: only it knows which values mark a polymorphic key.
  for (const relation of relations) {
    const { source, target } = relation;
    if (relation.kind === 'owned') {
      const shared = relations.some(
        (other) =>
          other.kind === 'owned' && other.targetField === relation.targetField && other.source !== source,
      );
      const when = (shared && relation.scope?.values) || {};
      add(target, { field: relation.targetField, target: source, targetField: relation.sourceField, when });
    } else if (relation.kind === 'manyToMany') {
      const { entity, toSource, toTarget, scope } = relation.through;
      const when = scope?.values ?? {};
      add(entity, { field: toSource, target: source, targetField: relation.sourceField, when });
      add(entity, { field: toTarget, target, targetField: relation.targetField, when });
    }
  }
  for (const relation of relations) {
    if (relation.kind !== 'belongsTo') continue;
    add(relation.source, {
      field: relation.sourceField,
      target: relation.target,
      targetField: relation.targetField,
      when: {},
    });
  }
  // A @ForeignKey with no association still points at rows that a policy may protect.
  for (const holder of entities) {
    for (const { foreignKey, relatedClassGetter } of declaredForeignKeys(holder.model)) {
      const field = holder.fields.get(foreignKey);
      const target = entities.find((entity) => isEntityOf(entity, relatedClassGetter()));
      if (field && target?.key.length === 1)
        add(holder, { field, target, targetField: target.key[0]!, when: {} });
    }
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
