import { getModelName, type ModelCtor, type Sequelize } from 'sequelize-typescript';
import { declarationError } from '../errors/resource-error.js';
import { connectionOptions, syncsTables } from '../sequelize/connection.js';
import type { EntityClass } from './declarations.js';

/** Adds to the connection the models that `@nestjs/sequelize` did not load. */
export async function bindModels(sequelize: Sequelize, entities: readonly EntityClass[]): Promise<void> {
  if (sequelize.getDialect() !== 'postgres') {
    throw declarationError(
      'ResourcesModule',
      `Only PostgreSQL is supported, but the connection's dialect is "${sequelize.getDialect()}".`,
    );
  }
  const models = entities as ModelCtor[];
  const missing = models.filter((model) => !sequelize.isDefined(getModelName(model.prototype)));
  sequelize.addModels(missing);

  // Sequelize keeps one model for a name, and says nothing when a second replaces it.
  for (const model of models) {
    const bound = sequelize.model(model);
    if (model !== (sequelize.repositoryMode ? Object.getPrototypeOf(bound) : bound)) {
      throw declarationError(
        model.name,
        `Another class on this connection has the model name "${bound.name}". Rename one, or give it @Table({ modelName }).`,
      );
    }
  }
  if (missing.length > 0 && syncsTables(sequelize)) await sequelize.sync(connectionOptions(sequelize).sync);
}
