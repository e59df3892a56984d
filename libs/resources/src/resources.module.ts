import { type DynamicModule, Module, type Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { getModelToken, SequelizeModule } from '@nestjs/sequelize';
import type { Sequelize } from 'sequelize';
import { bindModels } from './catalog/bind-models.js';
import { BootNotices } from './catalog/boot-notices.js';
import { Catalog } from './catalog/catalog.js';
import type { EntityClass } from './catalog/declarations.js';
import { describeConnection } from './catalog/describe-connection.js';
import { boundModel, isDecoratedModel } from './catalog/model-kinds.js';
import { reachableModels } from './catalog/reachable-models.js';
import { typeAtBoot } from './database/read-at-boot.js';
import { declarationError } from './errors/resource-error.js';
import { connectionProvider, connectionToken } from './connection-provider.js';
import { ResourcesCoreModule } from './resources-core.module.js';
import {
  checkModuleOptions,
  type ResourcesModuleAsyncOptions,
  type ResourcesModuleOptions,
  type ResourcesOptionsFactory,
} from './resources-options.js';
import { warnOfSecondCopy } from './second-copy.js';
import { checkJoinOption } from './sql/join-calls.js';

warnOfSecondCopy();

const OPTIONS = Symbol('ResourcesOptions');
const REGISTRATION = Symbol('ResourcesRegistration');
const BOUND = Symbol('ResourcesBoundConnection');
const DESCRIBED = Symbol('ResourcesDescribedConnection');

interface Registration {
  readonly connection: string;
  readonly entities: readonly EntityClass[];
}

/**
 * Registers entities on a Sequelize connection and provides the services, globally.
 *
 * @example
 * ```ts
 * @Module({
 *   imports: [
 *     SequelizeModule.forRoot({ dialect: 'postgres', uri: process.env.DATABASE_URL, autoLoadModels: true }),
 *     ResourcesModule.forRoot({ entities: [Order], context: (request) => ({ tags: request.user?.roles }) }),
 *   ],
 * })
 * class AppModule {}
 * ```
 */
@Module({})
export class ResourcesModule {
  /**
   * Sets the module up for one connection. Call it once for each.
   *
   * @example
   * ```ts
   * ResourcesModule.forRoot({ entities: [Order], requireContext: true, limits: { rowsPerWrite: 5000 } });
   * ```
   */
  static forRoot(options: ResourcesModuleOptions = {}): DynamicModule {
    const { sequelize, imports, ...settings } = options;
    return rootModule(options, [{ provide: OPTIONS, useValue: settings }]);
  }

  /**
   * Like `forRoot`, with options that other providers make.
   *
   * @example
   * ```ts
   * ResourcesModule.forRootAsync({
   *   entities: [Order],
   *   useFactory: () => ({ check: process.env.CI ? 'error' : 'warn' }),
   * });
   * ```
   */
  static forRootAsync(options: ResourcesModuleAsyncOptions): DynamicModule {
    return rootModule(options, optionProviders(options));
  }

  /**
   * Registers further entities from a feature module, which can then inject them with `@InjectModel`.
   *
   * @example
   * ```ts
   * @Module({ imports: [ResourcesModule.forFeature([Product])] })
   * class ProductsModule {}
   * ```
   */
  static forFeature(entities: readonly EntityClass[], connection = 'default'): DynamicModule {
    return entitiesModule({ connection, entities: reachableModels(entities) });
  }
}

function rootModule(
  options: Pick<ResourcesModuleOptions, 'entities' | 'connection' | 'sequelize' | 'imports'>,
  providers: Provider[],
): DynamicModule {
  const { entities = [], connection = 'default', imports = [] } = options;
  const module = entitiesModule({ connection, entities: reachableModels(entities) });
  const described: Provider = {
    provide: DESCRIBED,
    inject: [Catalog, ModulesContainer, BOUND, OPTIONS],
    async useFactory(
      catalog: Catalog,
      modules: ModulesContainer,
      sequelize: Sequelize,
      options: ResourcesModuleOptions,
    ) {
      checkModuleOptions(options, connection);
      const models = reachableModels([...(options.entities ?? []), ...registeredOn(connection, modules)]);
      await bindModels(sequelize, models);
      const description = describeConnection(connection, sequelize, models, options);
      checkJoinOption(description);
      await typeAtBoot(description);
      const notices = new BootNotices(description);
      catalog.add(description);
      // Nest runs the lifecycle hooks of what a factory returns.
      return notices;
    },
  };
  return {
    ...module,
    global: true,
    imports: [ResourcesCoreModule, ...imports],
    providers: [...module.providers!, ...providers, connectionProvider(connection, options), described],
    exports: [...module.exports!, connectionToken(connection)],
  };
}

/** Provides the entities for `@InjectModel`. They do not wait for the options, whose factory may itself need one. */
function entitiesModule(registration: Registration): DynamicModule {
  const { connection, entities } = registration;
  // Called for its effect: it lists the entities for `autoLoadModels`. Its own providers would not wait for binding.
  SequelizeModule.forFeature(entities.filter(isDecoratedModel), connection);
  const models = entities.map((entity) => ({
    provide: getModelToken(entity, connection),
    inject: [BOUND],
    useFactory: (sequelize: Sequelize) => boundModel(sequelize, entity),
  }));
  return {
    module: ResourcesModule,
    providers: [{ provide: REGISTRATION, useValue: registration }, boundConnection(connection), ...models],
    exports: models.map(({ provide }) => provide),
  };
}

/** The connection, once it has the entities of every module. Whichever module comes first binds them all. */
function boundConnection(connection: string): Provider {
  return {
    provide: BOUND,
    inject: [ModulesContainer, { token: connectionToken(connection), optional: true }],
    async useFactory(modules: ModulesContainer, sequelize: Sequelize | undefined) {
      if (!sequelize) {
        const problem = `forFeature is used on the connection "${connection}". Import ResourcesModule.forRoot for it too.`;
        throw declarationError('ResourcesModule', problem);
      }
      await bindModels(sequelize, [...new Set(registeredOn(connection, modules))]);
      return sequelize;
    },
  };
}

/** Registrations are plain values, so all are there before any provider is made, whatever the import order. */
function registeredOn(connection: string, modules: ModulesContainer): EntityClass[] {
  return [...modules.values()].flatMap((module) => {
    const registration = module.providers.get(REGISTRATION)?.instance as Registration | undefined;
    return registration?.connection === connection ? registration.entities : [];
  });
}

function optionProviders(options: ResourcesModuleAsyncOptions): Provider[] {
  const {
    useClass,
    useExisting,
    inject,
    useFactory,
    imports,
    entities,
    connection,
    sequelize,
    ...misplaced
  } = options;
  const [name] = Object.keys(misplaced);
  if (name) {
    throw declarationError('ResourcesModule', `forRootAsync takes no "${name}". Return it from the factory.`);
  }
  if (useFactory) return [{ provide: OPTIONS, inject, useFactory }];
  const factory = useClass ?? useExisting;
  if (!factory)
    throw declarationError('ResourcesModule', 'forRootAsync needs useFactory, useClass or useExisting.');
  return [
    ...(useClass ? [useClass] : []),
    {
      provide: OPTIONS,
      inject: [factory],
      useFactory: (made: ResourcesOptionsFactory) => made.createResourcesOptions(),
    },
  ];
}
