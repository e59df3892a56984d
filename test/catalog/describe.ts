import { Sequelize } from 'sequelize-typescript';
import { bindModels } from '../../libs/resources/src/catalog/bind-models.js';
import { describeConnection } from '../../libs/resources/src/catalog/describe-connection.js';
import { reachableModels } from '../../libs/resources/src/catalog/reachable-models.js';
import { relationNamed } from '../../libs/resources/src/catalog/relation-tree.js';

/**
 * The steps of a boot that read declarations, none of which needs a database. Gives the entities by name.
 * It asks for every relation, as a controller that serves them would, so a faulty one fails it.
 */
export async function describeEntities(entities, options = {}) {
  const sequelize = new Sequelize({ dialect: 'postgres', ...options });
  const models = reachableModels(entities);
  await bindModels(sequelize, models);
  const connection = describeConnection('default', sequelize, models, {});
  for (const entity of connection.entities) {
    for (const name of Object.keys(entity.model.associations)) relationNamed(entity, name);
  }
  return Object.fromEntries(connection.entities.map((entity) => [entity.name, entity]));
}
