import { getModelName, Model } from 'sequelize-typescript';
import { declarationError } from '../errors/resource-error.js';
import { checkAssociations } from './check-associations.js';
import type { EntityClass } from './declarations.js';
import { declaredAssociations } from './declared-associations.js';
import { declarationsOf } from './decorators.js';

/** The given entities and all they lead to, from decorators alone: this runs before any connection exists. */
export function reachableModels(entities: readonly EntityClass[]): EntityClass[] {
  const found = new Set(entities.map((model, index) => entityClass(model, `entities[${index}]`)));
  for (const model of found) {
    for (const { name, target, through } of declaredAssociations(model)) {
      found.add(entityClass(target, `${model.name}.${name}`));
      if (through && typeof through.model !== 'string')
        found.add(entityClass(through.model, `${model.name}.${name}`));
    }
    for (const [name, join] of Object.entries(declarationsOf(model).joins))
      found.add(entityClass(join.target(), `${model.name}.${name}`));
    checkAssociations(model);
  }
  return [...found];
}

function entityClass(model: unknown, place: string): EntityClass {
  if (typeof model !== 'function') {
    const hint = model === undefined ? ' Look for a circular import.' : '';
    throw declarationError(place, `Expected an entity class, got ${String(model)}.${hint}`);
  }
  if (!(model.prototype instanceof Model))
    throw declarationError(place, `${model.name} must extend the Model of sequelize-typescript.`);
  if (!getModelName(model.prototype)) throw declarationError(place, `${model.name} needs @Table.`);
  return model as EntityClass;
}
