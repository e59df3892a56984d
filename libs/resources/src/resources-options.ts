import type { FactoryProvider, InjectionToken, ModuleMetadata, Type } from '@nestjs/common';
import type { Sequelize } from 'sequelize';
import type { EntityClass } from './catalog/declarations.js';
import { defaultLimits, type ResourcesSettings } from './catalog/settings.js';
import { declarationError } from './errors/resource-error.js';
import { unknownOption } from './errors/unknown-option.js';

/** Options of `ResourcesModule.forRoot`. */
export interface ResourcesModuleOptions extends ResourcesSettings {
  /** The entities to register. The targets of their relations are registered too. */
  readonly entities?: readonly EntityClass[];
  /** The name of a `@nestjs/sequelize` connection, or the name to give to `sequelize`. */
  readonly connection?: string;
  /** The application's own Sequelize, or the token of its provider. Default: that of `@nestjs/sequelize`. */
  readonly sequelize?: Sequelize | InjectionToken;
  /** Modules that export what is injected: `sequelize`, or what the factory of `forRootAsync` needs. */
  readonly imports?: ModuleMetadata['imports'];
}

/** The options that are needed before any provider exists, and so cannot come from a factory. */
export type EarlyOption = 'connection' | 'sequelize' | 'imports';

/** A provider that makes the module's options, for `useClass` and `useExisting`. */
export interface ResourcesOptionsFactory {
  /** Returns the options, at boot. It may be asynchronous. */
  createResourcesOptions():
    Omit<ResourcesModuleOptions, EarlyOption> | Promise<Omit<ResourcesModuleOptions, EarlyOption>>;
}

/** Options of `ResourcesModule.forRootAsync`. List `entities` here, beside the factory, to use them with `@InjectModel`. */
export interface ResourcesModuleAsyncOptions extends Pick<ResourcesModuleOptions, 'entities' | EarlyOption> {
  /** The providers that `useFactory` gets as its arguments. */
  readonly inject?: FactoryProvider['inject'];
  /** Returns the options, at boot. It may be asynchronous. */
  readonly useFactory?: (
    ...injected: never[]
  ) => ReturnType<ResourcesOptionsFactory['createResourcesOptions']>;
  /** A class that makes the options. The module creates it. */
  readonly useClass?: Type<ResourcesOptionsFactory>;
  /** A provider that makes the options, exported by one of `imports`. */
  readonly useExisting?: Type<ResourcesOptionsFactory>;
}

// A record, so that the compiler asks for an entry when an option is added.
const optionNames: Record<keyof ResourcesModuleOptions, true> = {
  entities: true,
  connection: true,
  sequelize: true,
  imports: true,
  context: true,
  requireContext: true,
  session: true,
  searchPath: true,
  onWrite: true,
  classValidator: true,
  unscopedTargets: true,
  preparedStatements: true,
  joinHookQueries: true,
  maxStreams: true,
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
  const early = (['sequelize', 'imports'] as const).find((name) => options[name] !== undefined);
  if (early) return `Put \`${early}\` beside the factory, not in its result.`;
  if (![undefined, 'warn', 'error'].includes(check)) return "`check` must be 'warn' or 'error'.";
  for (const name of [
    'requireContext',
    'classValidator',
    'unscopedTargets',
    'preparedStatements',
    'joinHookQueries',
  ] as const) {
    if (!['undefined', 'boolean'].includes(typeof options[name])) return `\`${name}\` must be true or false.`;
  }
  for (const name of ['session', 'searchPath', 'onWrite'] as const) {
    if (!['undefined', 'function'].includes(typeof options[name])) return `\`${name}\` must be a function.`;
  }
  const { maxStreams = 1 } = options;
  if (!Number.isInteger(maxStreams) || maxStreams < 1)
    return '`maxStreams` must be a whole number, 1 or more.';
  for (const [name, limit] of Object.entries(limits)) {
    if (limit !== undefined && !(typeof limit === 'number' && limit >= 1))
      return `limits.${name} must be a number, 1 or more.`;
  }
  return (
    unknownOption(options, Object.keys(optionNames)) ?? unknownOption(limits, Object.keys(defaultLimits))
  );
}
