import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { EntityClass } from './catalog/declarations.js';
import { defaultLimits, type ResourcesSettings } from './catalog/settings.js';
import { declarationError } from './errors/resource-error.js';
import { unknownOption } from './errors/unknown-option.js';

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
  readonly useFactory?: (
    ...injected: never[]
  ) => ReturnType<ResourcesOptionsFactory['createResourcesOptions']>;
  readonly useClass?: Type<ResourcesOptionsFactory>;
  readonly useExisting?: Type<ResourcesOptionsFactory>;
}

// A record, so that the compiler asks for an entry when an option is added.
const optionNames: Record<keyof ResourcesModuleOptions, true> = {
  entities: true,
  connection: true,
  context: true,
  requireContext: true,
  session: true,
  searchPath: true,
  onWrite: true,
  classValidator: true,
  unscopedTargets: true,
  limits: true,
  serializer: true,
  views: true,
  check: true,
};

/** Options often come from configuration, where the compiler cannot see a misspelt one. */
export function checkModuleOptions(options: ResourcesModuleOptions | undefined, connection: string): void {
  const problem = options
    ? optionsProblem(options, connection)
    : 'The factory of forRootAsync must return an object.';
  if (problem) throw declarationError('ResourcesModule', problem);
}

function optionsProblem(options: ResourcesModuleOptions, connection: string): string | undefined {
  const { check, limits = {} } = options;
  if ((options.connection ?? connection) !== connection)
    return 'Put `connection` beside the factory, not in its result.';
  if (![undefined, 'warn', 'error'].includes(check)) return "`check` must be 'warn' or 'error'.";
  for (const name of ['requireContext', 'classValidator', 'unscopedTargets'] as const) {
    if (!['undefined', 'boolean'].includes(typeof options[name])) return `\`${name}\` must be true or false.`;
  }
  for (const name of ['session', 'searchPath', 'onWrite'] as const) {
    if (!['undefined', 'function'].includes(typeof options[name])) return `\`${name}\` must be a function.`;
  }
  for (const [name, limit] of Object.entries(limits)) {
    if (limit !== undefined && !(typeof limit === 'number' && limit >= 1))
      return `limits.${name} must be a number, 1 or more.`;
  }
  return (
    unknownOption(options, Object.keys(optionNames)) ?? unknownOption(limits, Object.keys(defaultLimits))
  );
}
