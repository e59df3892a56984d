import { type DynamicModule, Module, type Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { getConnectionToken, SequelizeModule } from '@nestjs/sequelize';
import type { Sequelize } from 'sequelize-typescript';
import { bindModels } from './catalog/bind-models.js';
import { Catalog } from './catalog/catalog.js';
import type { EntityClass } from './catalog/declarations.js';
import { describeConnection } from './catalog/describe-connection.js';
import { reachableModels } from './catalog/reachable-models.js';
import { declarationError } from './errors/resource-error.js';
import { ResourcesCoreModule } from './resources-core.module.js';
import type {
  ResourcesModuleAsyncOptions,
  ResourcesModuleOptions,
  ResourcesOptionsFactory,
} from './resources-options.js';

const OPTIONS = Symbol('ResourcesOptions');
const CONNECTION = Symbol('ResourcesConnection');
const REGISTRATION = Symbol('ResourcesRegistration');

interface Registration {
  readonly connection: string;
  readonly entities: readonly EntityClass[];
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
    const registration: Registration = { connection, entities: reachableModels(entities) };
    const models = SequelizeModule.forFeature([...registration.entities], connection);
    return {
      module: ResourcesModule,
      imports: [models],
      providers: [{ provide: REGISTRATION, useValue: registration }],
      exports: [models],
    };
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
  const feature = ResourcesModule.forFeature(entities, connection);
  const described: Provider = {
    provide: CONNECTION,
    inject: [Catalog, ModulesContainer, getConnectionToken(connection), OPTIONS],
    async useFactory(
      catalog: Catalog,
      modules: ModulesContainer,
      sequelize: Sequelize,
      options: ResourcesModuleOptions,
    ) {
      const models = reachableModels([...registeredOn(connection, modules), ...(options.entities ?? [])]);
      await bindModels(catalog, sequelize, models);
      catalog.add(describeConnection(connection, sequelize, models, options));
    },
  };
  return {
    ...feature,
    global: true,
    imports: [ResourcesCoreModule, ...feature.imports!, ...imports],
    providers: [...feature.providers!, ...providers, described],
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
  const { useClass, useExisting, inject } = options;
  if (options.useFactory) return [{ provide: OPTIONS, inject, useFactory: options.useFactory.bind(options) }];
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
