import type { Type } from '@nestjs/common';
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
  return (listAt(PATH_METADATA, method) as string[]).map(
    (path) => `${verb} ${version} ${path.replace(/^\/|\/$/g, '').replace(/:\w+/g, ':')}`,
  );
}

export function enhancersOf(method: object): unknown[] {
  return enhancerKeys.flatMap((key) => listAt(key, method));
}

export function copyMetadata(from: object, to: object, { route }: { route: boolean }): void {
  copy(from, to, (key) => route || !routeKeys.includes(key));
}

/** The guards, and the application's own metadata that they may read. Nest's other keys all look like `__name__`. */
export function copyGuards(from: object, to: object): void {
  const isNests = (key: unknown) => routeKeys.includes(key) || /^__\w+__$/.test(String(key));
  copy(from, to, (key) => key === GUARDS_METADATA || !isNests(key));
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

export function hasFirstParameter(controller: Type, method: string): boolean {
  const parameters = (Reflect.getMetadata(ROUTE_ARGS_METADATA, controller, method) ?? {}) as object;
  return Object.values(parameters).some(({ index }: { index: number }) => index === 0);
}
