import { Inject, type Type } from '@nestjs/common';
import type { EntityClass } from '../../catalog/declarations.js';
import { declarationError } from '../../errors/resource-error.js';
import {
  type AssociationOptions,
  isDecoratorList,
  type OperationOptions,
} from '../../operations/resource/options.js';
import type { CrudOptions } from '../crud-options.js';

/** `CrudOptions` without the types of one entity. */
export type Options = OperationOptions & Omit<CrudOptions<unknown>, keyof OperationOptions>;

/** What `CrudController` was called with. */
export interface Definition {
  readonly model: EntityClass;
  readonly options: Options;
  /** The class that it returned. */
  readonly base: Type;
}

const DEFINITION = 'nestjs-sequelize-resources:crud';
const LIST_ROUTES = 'nestjs-sequelize-resources:lists';

/**
 * The injection token of the registry, and the property of a controller that holds it. Nest prints the description
 * when it cannot find the provider.
 */
export const REGISTRY = Symbol('CrudController needs ResourcesModule.forRoot() among the imports');

export function defineController(base: Type, model: EntityClass, given: object): void {
  if (typeof model !== 'function') {
    throw declarationError('CrudController', 'Its entity is undefined. Look for a circular import.');
  }
  const options: Options = given;
  Reflect.defineMetadata(DEFINITION, { model, options, base } satisfies Definition, base);
  // A property leaves the constructor to the subclass.
  Inject(REGISTRY)(base.prototype as object, REGISTRY);
  announceEnhancers(base.prototype as object, options);
}

export function definitionOf(controller: object): Definition | undefined {
  return Reflect.getMetadata(DEFINITION, controller) as Definition | undefined;
}

export function markListRoute(prototype: object, method: string, path: string): void {
  const place = `${prototype.constructor.name}.${method}`;
  if (!definitionOf(prototype.constructor))
    throw declarationError(place, '@ListRoute works only in a class that extends CrudController().');
  if (typeof path !== 'string' || !/^\/?(:?[\w.~-]+\/?)+$/.test(path))
    throw declarationError(place, "@ListRoute needs a path, such as 'feed' or 'by/:author'.");
  Reflect.defineMetadata(LIST_ROUTES, new Map(listRoutesOf(prototype)).set(method, path), prototype);
}

/** The paths of the `@ListRoute` methods, by their names. */
export function listRoutesOf(prototype: object): ReadonlyMap<string, string> {
  return (Reflect.getMetadata(LIST_ROUTES, prototype) as Map<string, string> | undefined) ?? new Map();
}

/**
 * Nest instantiates only the guards and interceptors that it finds on methods while it scans modules, which is before
 * routes are mounted. So each list of decorators is also applied to a method that has no route.
 */
function announceEnhancers(prototype: object, options: Options): void {
  const relations = Object.values(options.associations ?? {}) as (AssociationOptions | undefined)[];
  const settings = [options, ...relations].flatMap(
    (holder) => Object.values(holder?.routes ?? {}) as unknown[],
  );
  settings.filter(isDecoratorList).forEach((decorators, index) => {
    const name = `enhancers ${index}`;
    const descriptor = { value: () => undefined, configurable: true, writable: true };
    Object.defineProperty(prototype, name, descriptor);
    Object.defineProperty(prototype, name, Reflect.decorate([...decorators], prototype, name, descriptor));
  });
}
