import { type DynamicModule, Module, type Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { getConnectionToken, getModelToken, SequelizeModule } from '@nestjs/sequelize';
import type { ModelCtor, Sequelize } from 'sequelize-typescript';
import { bindModels } from './catalog/bind-models.js';
import { Catalog } from './catalog/catalog.js';
import type { EntityClass } from './catalog/declarations.js';
import { describeConnection } from './catalog/describe-connection.js';
import { reachableModels } from './catalog/reachable-models.js';
import { declarationError } from './errors/resource-error.js';
import { ResourcesCoreModule } from './resources-core.module.js';
import {
  checkModuleOptions,
  type ResourcesModuleAsyncOptions,
  type ResourcesModuleOptions,
  type ResourcesOptionsFactory,
} from './resources-options.js';

const OPTIONS = Symbol('ResourcesOptions');
const REGISTRATION = Symbol('ResourcesRegistration');
const BOUND = Symbol('ResourcesBoundConnection');
const DESCRIBED = Symbol('ResourcesDescribedConnection');

interface Registration {
  readonly connection: string;
  readonly entities: readonly EntityClass[];
  readonly isRoot: boolean;
}

/**
 * Registers entities on a `@nestjs/sequelize` connection and provides the services, globally.
 *
 * @example
 * ```ts
 * @Module({
 *   imports: [
 *     SequelizeModule.forRoot({ dialect: 'postgres', uri, autoLoadModels: true }),
 *     ResourcesModule.forRoot({ entities: [Order], context: (request) => ({ tags: request.user?.roles }) }),
 *   ],
 * })
 * class AppModule {}
 * ```
 */
@Module({})
export class ResourcesModule {
  /** Call it once for each connection. */
  static forRoot(options: ResourcesModuleOptions = {}): DynamicModule {
    return rootModule(options, [{ provide: OPTIONS, useValue: options }]);
  }

  /** Like `forRoot`, with options that other providers make. */
  static forRootAsync(options: ResourcesModuleAsyncOptions): DynamicModule {
    return rootModule(options, optionProviders(options));
  }

  /** Registers further entities from a feature module. */
  static forFeature(entities: readonly EntityClass[], connection = 'default'): DynamicModule {
    return entitiesModule({ connection, entities: reachableModels(entities), isRoot: false });
  }
}

function rootModule(
  {
    entities = [],
    connection = 'default',
    imports = [],
  }: Pick<ResourcesModuleAsyncOptions, 'entities' | 'connection' | 'imports'>,
  providers: Provider[],
): DynamicModule {
  const module = entitiesModule({ connection, entities: reachableModels(entities), isRoot: true });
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
      const registered = registrationsOn(connection, modules).flatMap(({ entities }) => entities);
      const models = reachableModels([...(options.entities ?? []), ...registered]);
      await bindModels(sequelize, models);
      catalog.add(describeConnection(connection, sequelize, models, options));
    },
  };
  return {
    ...module,
    global: true,
    imports: [ResourcesCoreModule, ...imports],
    providers: [...module.providers!, ...providers, described],
  };
}

/** Provides the entities for `@InjectModel`. They do not wait for the options, whose factory may itself need one. */
function entitiesModule(registration: Registration): DynamicModule {
  const { connection, entities } = registration;
  // Called for its effect: it lists the entities for `autoLoadModels`. Its own providers would not wait for binding.
  SequelizeModule.forFeature([...entities], connection);
  const models = entities.map((entity) => ({
    provide: getModelToken(entity, connection),
    inject: [BOUND],
    useFactory: (sequelize: Sequelize) => sequelize.getRepository(entity as ModelCtor),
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
    inject: [ModulesContainer, { token: getConnectionToken(connection), optional: true }],
    async useFactory(modules: ModulesContainer, sequelize: Sequelize | undefined) {
      const registrations = registrationsOn(connection, modules);
      if (!sequelize) {
        const problem = `There is no Sequelize connection named "${connection}". Import SequelizeModule.forRoot with that name.`;
        throw declarationError('ResourcesModule', problem);
      }
      if (!registrations.some(({ isRoot }) => isRoot)) {
        const problem = `forFeature is used on the connection "${connection}". Import ResourcesModule.forRoot for it too.`;
        throw declarationError('ResourcesModule', problem);
      }
      await bindModels(sequelize, [...new Set(registrations.flatMap(({ entities }) => entities))]);
      return sequelize;
    },
  };
}

/** Registrations are plain values, so all are there before any provider is made, whatever the import order. */
function registrationsOn(connection: string, modules: ModulesContainer): Registration[] {
  return [...modules.values()].flatMap((module) => {
    const registration = module.providers.get(REGISTRATION)?.instance as Registration | undefined;
    return registration?.connection === connection ? registration : [];
  });
}

function optionProviders(options: ResourcesModuleAsyncOptions): Provider[] {
  const { useClass, useExisting, inject, useFactory, imports, entities, connection, ...misplaced } = options;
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
