import { HttpCode, RequestMapping, RequestMethod, type Type } from '@nestjs/common';
import { declarationError } from '../../errors/resource-error.js';
import { serveAssociation } from '../handlers/serve-association.js';
import { ExchangeParameter } from '../http/exchange.js';
import { addDocs, forgetOperation } from '../openapi/swagger-metadata.js';
import type { RouteDocs } from '../openapi/route-docs.js';
import type { Definition } from './definition.js';
import {
  copyGuards,
  copyMetadata,
  copyParameters,
  enhancersOf,
  hasFirstParameter,
  routeSignatures,
} from './nest-metadata.js';
import { type Method, routeHandler } from './route-handler.js';
import type { Route } from './route-table.js';

export interface Mounting {
  readonly controller: Type;
  readonly definition: Definition;
  /** The guards, interceptors, pipes and filters that Nest found in the controller's module. */
  readonly injectables: ReadonlyMap<unknown, unknown>;
  readonly docs: RouteDocs;
}

/** On a mounted method: the subclass's own, which it replaced, or null. A second application mounts from these. */
const REPLACED = 'nestjs-sequelize-resources:replaced';

/** Puts each route on the controller's own prototype, around whichever method handles it. */
export function mountRoutes(mounting: Mounting, routes: readonly Route[]): void {
  const prototype = mounting.controller.prototype as object;
  const written = writtenMethods(prototype);

  // Express takes the first match in the order of the methods, and `stats` must come before `:id`.
  const taken = new Set<string>();
  for (const [name, methods] of written) {
    const signatures = routeSignatures(methods.at(-1)!);
    signatures.forEach((signature) => taken.add(signature));
    if (signatures.length > 0 && !routes.some(({ handler }) => handler === name))
      putLast(prototype, name, methods.at(-1)!);
  }
  for (const route of routes) mountRoute(mounting, route, written, taken);
}

function mountRoute(
  mounting: Mounting,
  route: Route,
  written: ReadonlyMap<string, Method[]>,
  taken: Set<string>,
): void {
  const { controller, definition, docs } = mounting;
  const prototype = controller.prototype as object;
  const name = route.method;
  const isAlias = name !== route.handler;
  const methods = written.get(route.handler) ?? [];
  const implementation = methods.at(-1) ?? (serveAssociation as Method);

  const descriptor: PropertyDescriptor = { value: routeHandler(definition, route, implementation) };
  const mapping = RequestMapping({ path: route.path, method: RequestMethod[route.verb] });
  Reflect.decorate([mapping, HttpCode(route.status)], prototype, name, descriptor);
  const isRerouted = !isAlias && routeSignatures(implementation).length > 0;
  if (!isRerouted && taken.has(routeSignatures(descriptor.value as Method)[0]!)) return;

  const handler = Reflect.decorate([...route.decorators], prototype, name, descriptor).value as Method;
  if (route.guardedAs) {
    for (const method of written.get(route.guardedAs)!) copyGuards(method, handler);
    forgetOperation(handler);
  }
  for (const method of methods) copyMetadata(method, handler, { route: !isAlias });
  addDocs(handler, docs.of(route), name.slice(route.handler.length));
  checkEnhancers(mounting, route, handler);

  if (isAlias) copyParameters(controller, route.handler, name);
  if (!hasFirstParameter(controller, name)) ExchangeParameter()(prototype, name, 0);
  Reflect.defineMetadata(REPLACED, ownMethod(prototype, name) ?? null, handler);
  // Swagger names an operation after its function.
  putLast(prototype, name, Object.defineProperty(handler, 'name', { value: name }));
}

/** Nest does not see the enhancers of a method that is overridden again, and would skip such a guard in silence. */
function checkEnhancers({ controller, injectables }: Mounting, route: Route, handler: Method): void {
  const unseen = enhancersOf(handler).find(
    (enhancer): enhancer is Type => typeof enhancer === 'function' && !injectables.has(enhancer),
  );
  if (!unseen) return;
  throw declarationError(
    `${controller.name}.${route.handler}`,
    `It overrides a method that uses ${unseen.name}. Repeat that decorator here.`,
  );
}

/** Every method that people wrote, by name, from the base class down. */
function writtenMethods(prototype: object): Map<string, Method[]> {
  const methods = new Map<string, Method[]>();
  for (let level = prototype; level !== Object.prototype; level = Object.getPrototypeOf(level) as object) {
    for (const name of Object.getOwnPropertyNames(level)) {
      const method = name !== 'constructor' && ownMethod(level, name);
      if (method) methods.set(name, [method, ...(methods.get(name) ?? [])]);
    }
  }
  return methods;
}

function ownMethod(prototype: object, name: string): Method | undefined {
  const method: unknown = Object.getOwnPropertyDescriptor(prototype, name)?.value;
  if (typeof method !== 'function') return undefined;
  const replaced = Reflect.getOwnMetadata(REPLACED, method) as Method | null | undefined;
  return replaced === undefined ? (method as Method) : (replaced ?? undefined);
}

function putLast(prototype: object, name: string, value: Method): void {
  Reflect.deleteProperty(prototype, name);
  Object.defineProperty(prototype, name, { value, configurable: true, writable: true });
}
