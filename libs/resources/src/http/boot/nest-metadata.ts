import { RequestMethod, type Type } from '@nestjs/common';
import {
  EXCEPTION_FILTERS_METADATA,
  GUARDS_METADATA,
  INTERCEPTORS_METADATA,
  METHOD_METADATA,
  PARAMTYPES_METADATA,
  PATH_METADATA,
  PIPES_METADATA,
  RESPONSE_PASSTHROUGH_METADATA,
  ROUTE_ARGS_METADATA,
  VERSION_METADATA,
} from '@nestjs/common/constants.js';

const routeKeys: unknown[] = [PATH_METADATA, METHOD_METADATA];
const enhancerKeys: unknown[] = [
  GUARDS_METADATA,
  INTERCEPTORS_METADATA,
  PIPES_METADATA,
  EXCEPTION_FILTERS_METADATA,
];

function listAt(key: unknown, target: object): unknown[] {
  return [(Reflect.getMetadata(key, target) as unknown) ?? []].flat();
}

/** Equal for two routes exactly when a router cannot tell them apart. Empty for a method without a route. */
export function routeSignatures(method: object): string[] {
  const verb = Reflect.getMetadata(METHOD_METADATA, method) as number;
  const version = listAt(VERSION_METADATA, method).map(String).join();
  return pathsOf(method).map((path) => `${verb} ${version} ${patternOf(path)}`);
}

/** Whether a method answers this verb and path, in any version. */
export function hasRoute(method: object, verb: keyof typeof RequestMethod, path: string): boolean {
  const isVerb = Reflect.getMetadata(METHOD_METADATA, method) === RequestMethod[verb];
  return isVerb && pathsOf(method).some((own) => patternOf(own) === patternOf(path));
}

export function pathsOf(method: object): string[] {
  return listAt(PATH_METADATA, method) as string[];
}

function patternOf(path: string): string {
  return path.replace(/^\/|\/$/g, '').replace(/:\w+/g, ':');
}

/** The guards on a method or a class. */
export function guardsOf(target: object): unknown[] {
  return listAt(GUARDS_METADATA, target);
}

/** Whether a method has guards, or metadata of the application's own, such as roles, that a global guard may read. */
export function isGuarded(method: object): boolean {
  const isDocumentation = (key: unknown) => /^(swagger\/|nestjs-sequelize-resources:)/.test(String(key));
  return (Reflect.getOwnMetadataKeys(method) as unknown[]).some(
    (key) => isForGuards(key) && !isDocumentation(key),
  );
}

export function enhancersOf(method: object): unknown[] {
  return enhancerKeys.flatMap((key) => listAt(key, method));
}

export function copyMetadata(from: object, to: object, { route }: { route: boolean }): void {
  copy(from, to, (key) => route || !routeKeys.includes(key));
}

export function copyGuards(from: object, to: object): void {
  copy(from, to, isForGuards);
}

/**
 * The guards, and the application's own metadata that they may read. Nest's other keys look like `__name__`, apart from
 * its cache's, with which one route would be answered from another's entry.
 */
function isForGuards(key: unknown): boolean {
  return (
    key === GUARDS_METADATA || !(routeKeys.includes(key) || /^(__\w+__$|cache_module:)/.test(String(key)))
  );
}

/** Enhancers add up, each once. Anything else, such as a list of roles, replaces what was there. */
function copy(from: object, to: object, isWanted: (key: unknown) => boolean): void {
  for (const key of (Reflect.getOwnMetadataKeys(from) as unknown[]).filter(isWanted)) {
    const value: unknown = enhancerKeys.includes(key)
      ? [...new Set([...listAt(key, to), ...listAt(key, from)])]
      : Reflect.getOwnMetadata(key, from);
    Reflect.defineMetadata(key, value, to);
  }
}

/** Nest keeps parameters by the method's name, not on its function. */
export function copyParameters(controller: Type, from: string, to: string): void {
  const places: [string, object][] = [
    [ROUTE_ARGS_METADATA, controller],
    [RESPONSE_PASSTHROUGH_METADATA, controller],
    [PARAMTYPES_METADATA, controller.prototype as object],
  ];
  for (const [key, target] of places) {
    const value: unknown = Reflect.getMetadata(key, target, from);
    if (value !== undefined) Reflect.defineMetadata(key, value, target, to);
  }
}

/** The compiler records them only for a decorated method, and Swagger 7 fails on a route that has none. */
export function ensureParameterTypes(prototype: object, method: string): void {
  if (!Reflect.hasMetadata(PARAMTYPES_METADATA, prototype, method))
    Reflect.defineMetadata(PARAMTYPES_METADATA, [], prototype, method);
}

export function hasFirstParameter(controller: Type, method: string): boolean {
  const parameters = (Reflect.getMetadata(ROUTE_ARGS_METADATA, controller, method) ?? {}) as object;
  return Object.values(parameters).some(({ index }: { index: number }) => index === 0);
}
