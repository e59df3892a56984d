import { HttpCode, RequestMapping, RequestMethod, type Type } from '@nestjs/common';
import { declarationError } from '../../errors/resource-error.js';
import { serveAssociation } from '../../operations/handlers/serve-association.js';
import type { Method } from '../../operations/run-operation.js';
import { ExchangeParameter } from '../exchange.js';
import type { RouteDocs } from '../openapi/route-docs.js';
import { addDocs, forgetOperation } from '../openapi/swagger-metadata.js';
import type { Definition } from './definition.js';
import {
  copyGuards,
  copyMetadata,
  copyParameters,
  enhancersOf,
  ensureParameterTypes,
  hasFirstParameter,
  routeSignatures,
} from './nest-metadata.js';
import { methodsAt, reservedWords } from './own-routes.js';
import { routeHandler } from './route-handler.js';
import type { MainRoute, Route } from './route-table.js';
import { putLast, replaceMethod, type WrittenMethods } from './written-methods.js';

export interface Mounting {
  readonly controller: Type;
  readonly definition: Definition;
  readonly written: WrittenMethods;
  /** The guards, interceptors, pipes and filters that Nest found in the controller's module. */
  readonly injectables: ReadonlyMap<unknown, unknown>;
  readonly docs: RouteDocs;
}

/** Puts each route on the controller's own prototype, around whichever method handles it. */
export function mountRoutes(mounting: Mounting, routes: readonly Route[]): void {
  const { controller, written } = mounting;
  // Express takes the first match in the order of the methods, and `stats` must come before `:id`.
  const taken = new Set<string>();
  for (const [name, methods] of written) {
    const signatures = routeSignatures(methods.at(-1)!);
    signatures.forEach((signature) => taken.add(signature));
    if (signatures.length > 0 && !routes.some(({ handler }) => handler === name))
      putLast(controller.prototype as object, name, methods.at(-1)!);
  }
  const reserved = reservedWords(routes, written);
  for (const route of routes) mountRoute(mounting, { ...route, reserved }, taken);
}

function mountRoute(mounting: Mounting, route: Route, taken: ReadonlySet<string>): void {
  const { controller, definition, docs, written } = mounting;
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
  for (const main of route.mains)
    for (const method of guardsOfMain(mounting, main)) copyGuards(method, handler);
  if (route.mains.length > 0) forgetOperation(handler);
  for (const method of methods) copyMetadata(method, handler, { route: !isAlias });
  addDocs(handler, docs.of(route), name.slice(route.handler.length));
  checkEnhancers(mounting, route, handler);

  if (isAlias) copyParameters(controller, route.handler, name);
  if (!hasFirstParameter(controller, name)) ExchangeParameter()(prototype, name, 0);
  ensureParameterTypes(prototype, name);
  replaceMethod(prototype, name, handler);
}

/** Whatever may carry a route's guards: its decorators, its overrides, and a route of the application's in its place. */
function guardsOfMain({ written }: Mounting, { handler, decorators, places }: MainRoute): Method[] {
  const decorated = Reflect.decorate([...decorators], {}, handler, { value: () => undefined });
  const replacements = places.flatMap((place) => [...methodsAt(written, place).values()]);
  return [decorated.value as Method, ...(written.get(handler) ?? []), ...replacements];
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
