import { getModelName, type ModelCtor, type Sequelize } from 'sequelize-typescript';
import { declarationError } from '../errors/resource-error.js';
import type { Catalog } from './catalog.js';
import type { EntityClass } from './declarations.js';
import { connectionOptions, syncsTables } from './sequelize-internals.js';

/** Adds to the connection the models that `@nestjs/sequelize` did not load. */
export async function bindModels(
  catalog: Catalog,
  sequelize: Sequelize,
  entities: readonly EntityClass[],
): Promise<void> {
  if (sequelize.getDialect() !== 'postgres') {
    throw declarationError(
      'ResourcesModule',
      `Only PostgreSQL is supported, but the connection's dialect is "${sequelize.getDialect()}".`,
    );
  }
  const models = entities as ModelCtor[];
  const shared = !sequelize.repositoryMode && models.find((model) => catalog.entitiesOf(model).length > 0);
  if (shared) {
    throw declarationError(
      shared.name,
      'It is registered on two connections. Set `repositoryMode: true` on both.',
    );
  }

  const missing = models.filter((model) => !sequelize.isDefined(getModelName(model.prototype) ?? model.name));
  if (missing.length === 0) return;
  sequelize.addModels(missing);
  if (syncsTables(sequelize)) await sequelize.sync(connectionOptions(sequelize).sync);
}
