import { Sequelize } from 'sequelize-typescript';
import { bindModels } from '../../libs/resources/src/catalog/bind-models.js';
import { describeConnection } from '../../libs/resources/src/catalog/describe-connection.js';
import { reachableModels } from '../../libs/resources/src/catalog/reachable-models.js';

/** The steps of a boot that read declarations, none of which needs a database. Gives the entities by name. */
export async function describeEntities(entities, options = {}) {
  const sequelize = new Sequelize({ dialect: 'postgres', ...options });
  const models = reachableModels(entities);
  await bindModels(sequelize, models);
  const connection = describeConnection('default', sequelize, models, {});
  return Object.fromEntries(connection.entities.map((entity) => [entity.name, entity]));
}
