import type { Model, ModelStatic, Sequelize } from 'sequelize';
import { getModelName, type ModelCtor, Sequelize as DecoratedSequelize } from 'sequelize-typescript';
import { declarationError } from '../errors/resource-error.js';
import { connectionOptions, syncsTables } from '../sequelize/connection.js';
import type { EntityClass } from './declarations.js';
import { isDecoratedModel, isDefinedModel, isPlainModel } from './model-kinds.js';

/** Makes sure that the entities are on the connection, and adds the sequelize-typescript classes that it lacks. */
export async function bindModels(sequelize: Sequelize, entities: readonly EntityClass[]): Promise<void> {
  if (sequelize.getDialect() !== 'postgres') {
    throw declarationError(
      'ResourcesModule',
      `Only PostgreSQL is supported, but the connection's dialect is "${sequelize.getDialect()}".`,
    );
  }
  for (const model of entities) {
    const problem = isPlainModel(model) && plainModelProblem(sequelize, model);
    if (problem) throw declarationError(model.name, problem);
  }

  const decorated = entities.filter(isDecoratedModel) as ModelCtor[];
  if (sequelize instanceof DecoratedSequelize) await addDecorated(sequelize, decorated);
  else if (decorated[0]) {
    const problem =
      'It is a sequelize-typescript class, so its connection must be the Sequelize of that package.';
    throw declarationError(decorated[0].name, problem);
  }
}

function plainModelProblem(sequelize: Sequelize, model: ModelStatic<Model>): string | undefined {
  if (!model.sequelize)
    return 'It is not initialized. Call its `init` before the provider that `sequelize` names returns the connection.';
  if (model.sequelize !== sequelize)
    return 'It was initialized with another Sequelize. Give that one to ResourcesModule.forRoot as `sequelize`.';
  if (!Object.hasOwn(model, 'sequelize'))
    return 'A scoped or derived model is not an entity. List the class itself.';
  if (!isDefinedModel(model))
    return `Another class on this connection has the model name "${model.name}". Give one of them another \`modelName\`.`;
  return undefined;
}

async function addDecorated(sequelize: DecoratedSequelize, models: readonly ModelCtor[]): Promise<void> {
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
