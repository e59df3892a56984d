import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { EntityClass } from './catalog/declarations.js';
import type { ResourcesSettings } from './catalog/settings.js';

/** Options of `ResourcesModule.forRoot`. */
export interface ResourcesModuleOptions extends ResourcesSettings {
  /** Entities that they lead to are registered too. */
  readonly entities?: readonly EntityClass[];
  /** The name of a `@nestjs/sequelize` connection. */
  readonly connection?: string;
}

/** A provider that makes the module's options, for `useClass` and `useExisting`. */
export interface ResourcesOptionsFactory {
  createResourcesOptions():
    Omit<ResourcesModuleOptions, 'connection'> | Promise<Omit<ResourcesModuleOptions, 'connection'>>;
}

/** Options of `ResourcesModule.forRootAsync`. List `entities` here, beside the factory, to use them with `@InjectModel`. */
export interface ResourcesModuleAsyncOptions extends Pick<ResourcesModuleOptions, 'entities' | 'connection'> {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  useFactory?(...injected: never[]): ReturnType<ResourcesOptionsFactory['createResourcesOptions']>;
  readonly useClass?: Type<ResourcesOptionsFactory>;
  readonly useExisting?: Type<ResourcesOptionsFactory>;
}
