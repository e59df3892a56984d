import { getAssociations } from 'sequelize-typescript';
import { declarationError } from '../errors/resource-error.js';
import type { EntityClass } from './declarations.js';
import { declarationsOf } from './decorators.js';

/** The given entities and all they lead to, from decorators alone: this runs before any connection exists. */
export function reachableModels(entities: readonly EntityClass[]): EntityClass[] {
  const found = new Set<EntityClass>();
  const add = (model: unknown, place: string) => {
    if (typeof model !== 'function') {
      throw declarationError(
        place,
        `Expected an entity class, got ${String(model)}. Look for a circular import.`,
      );
    }
    found.add(model as EntityClass);
  };

  entities.forEach((model, index) => add(model, `entities[${index}]`));
  for (const model of found) {
    for (const association of getAssociations(model.prototype) ?? []) {
      const place = `${model.name}.${association.getAs() as string}`;
      add(association.getAssociatedClass(), place);
      const { through } = (association as unknown as { options: { through?: Through | { model: Through } } })
        .options;
      const joinModel = typeof through === 'object' ? through.model : through;
      if (typeof joinModel === 'function') add(joinModel(), place);
    }
    for (const [name, join] of Object.entries(declarationsOf(model).joins))
      add(join.target(), `${model.name}.${name}`);
  }
  return [...found];
}

type Through = string | (() => EntityClass);
