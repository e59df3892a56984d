// Associations that Sequelize accepts and that cannot work. Only one that is declared or served stops the boot.
import type { Association } from 'sequelize';
import { isScoped } from '../sequelize/definitions.js';
import { keysTo } from './check-associations.js';
import type { OpenEntity } from './describe-entity.js';
import type { ManyToManyRelation } from './entity.js';

/** What keeps an association from being described at all. */
export function associationFault({ target }: Association): string | undefined {
  return isScoped(target)
    ? `It leads to a scoped model. Associate ${target.name} itself, and give the association a \`scope\`.`
    : undefined;
}

/** Moves each many-to-many whose keys are wrong from `relations` to `faultyRelations`. */
export function setAsideFaultyJoins(entities: readonly OpenEntity[]): void {
  for (const { relations, faultyRelations } of entities) {
    for (const relation of relations.values()) {
      const fault = relation.kind === 'manyToMany' && joinKeyProblem(relation);
      if (fault) faultyRelations.set(relation.name, fault);
    }
  }
  // Not sooner, since one side of a relation tells of the other.
  for (const { relations, faultyRelations } of entities) {
    for (const name of faultyRelations.keys()) relations.delete(name);
  }
}

function joinKeyProblem(relation: ManyToManyRelation): string | undefined {
  const { source, target, through } = relation;
  const { entity, toSource } = through;
  if (toSource === through.toTarget)
    return `Both keys of ${entity.name} are "${toSource.name}". Name foreignKey and otherKey.`;
  if (source === target || !hasSwappedKeys(relation)) return undefined;
  return `Its foreignKey, ${entity.name}.${toSource.name}, is also the key to ${target.name}. Each side's foreignKey must point at that side: swap foreignKey and otherKey on the wrong one.`;
}

function hasSwappedKeys({ source, target, through }: ManyToManyRelation): boolean {
  const { entity, toSource, toTarget, scope } = through;
  const [toSources, toTargets] = [keysTo(entity.model, source.model), keysTo(entity.model, target.model)];
  if (toSources.includes(toSource.name) || toTargets.includes(toTarget.name)) return false;
  if (toTargets.includes(toSource.name) || toSources.includes(toTarget.name)) return true;

  // With no @ForeignKey to go by, the other side tells. A scope means a polymorphic table, where any key may lead anywhere.
  return [...target.relations.values()].some(
    (other) =>
      other.kind === 'manyToMany' &&
      other.target === source &&
      other.through.toSource === toSource &&
      other.through.toTarget === toTarget &&
      !scope &&
      !other.through.scope,
  );
}
