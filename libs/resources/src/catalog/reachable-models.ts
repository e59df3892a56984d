import { getModelName } from 'sequelize-typescript';
import { declarationError } from '../errors/resource-error.js';
import { joinModelOf } from '../sequelize/definitions.js';
import { checkAssociations } from './check-associations.js';
import type { EntityClass } from './declarations.js';
import { declaredAssociations } from './declared-associations.js';
import { declarationsOf } from './decorators.js';
import { isDecoratedModel, isDefinedModel, isPlainModel } from './model-kinds.js';

/** The given entities and all they lead to, as far as the classes tell: this also runs before any connection exists. */
export function reachableModels(entities: readonly EntityClass[]): EntityClass[] {
  const found = new Set(entities.map((model, index) => entityClass(model, `entities[${index}]`)));
  for (const model of found) {
    for (const { name, target, through } of declaredAssociations(model)) {
      found.add(entityClass(target, `${model.name}.${name}`));
      if (through && typeof through.model !== 'string')
        found.add(entityClass(through.model, `${model.name}.${name}`));
    }
    for (const target of plainTargets(model)) found.add(target);
    for (const [name, join] of Object.entries(declarationsOf(model).joins))
      found.add(entityClass(join.target(), `${model.name}.${name}`));
    checkAssociations(model);
  }
  return [...found];
}

/** A plain model has associations only once the application has made them. */
function plainTargets(model: EntityClass): EntityClass[] {
  if (!isPlainModel(model)) return [];
  return Object.values(model.associations ?? {})
    .flatMap((association) => [association.target, joinModelOf(association) ?? []].flat())
    .filter((target) => isPlainModel(target) && isDefinedModel(target));
}

function entityClass(model: unknown, place: string): EntityClass {
  if (typeof model !== 'function') {
    const hint = model === undefined ? ' Look for a circular import.' : '';
    throw declarationError(place, `Expected an entity class, got ${String(model)}.${hint}`);
  }
  if (isDecoratedModel(model)) {
    if (!getModelName(model.prototype)) throw declarationError(place, `${model.name} needs @Table.`);
  } else if (!isPlainModel(model)) {
    throw declarationError(
      place,
      `${model.name || 'A function'} must extend the Model of sequelize or of sequelize-typescript. If it defines a model, list what it returns.`,
    );
  }
  return model as EntityClass;
}
