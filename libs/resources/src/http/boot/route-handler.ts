import { isTraced, traceCall } from '../../sql/call-trace.js';
import type { Call } from '../../operations/call.js';
import { checkIfMatch } from '../../operations/handlers/if-match.js';
import { lookUpKey } from '../../operations/handlers/parents.js';
import { serveAssociation } from '../../operations/handlers/serve-association.js';
import { isNotModified, tagResponse } from '../entity-tags.js';
import { Exchange } from '../exchange.js';
import { refuseBody } from '../request/refuse-body.js';
import { type Definition, REGISTRY } from './definition.js';
import type { Route } from './route-table.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

interface Controller {
  readonly [REGISTRY]: { open(definition: Definition, route: Route, exchange: Exchange): Promise<Call> };
}

/** What Nest calls for a route: it parses the request, runs the handler and completes the response. */
export function routeHandler(definition: Definition, route: Route, implementation: Method): Method {
  const ours = (definition.base.prototype as Record<string, unknown>)[route.handler] ?? serveAssociation;
  const hooks = route.association ? ['beforeAssociation', 'afterAssociation'] : ['beforeGet', 'afterGet'];
  const isRead = route.verb === 'GET';
  /** Our own reads can do without it. The application's code finds it in `request.key`. */
  const needsPrimaryKey = (controller: object) =>
    !isRead || implementation !== ours || hooks.some((hook) => Reflect.get(controller, hook));

  async function serve(controller: Controller, exchange: Exchange, others: unknown[]): Promise<unknown> {
    try {
      const call = await controller[REGISTRY].open(definition, route, exchange);
      // An override may read a body of its own.
      if (route.name === 'restore' && implementation === ours) refuseBody(call, controller);
      if (needsPrimaryKey(controller)) await lookUpKey(call);
      const body = await implementation.call(controller, call, ...others);
      if (isRead && exchange.header('if-match') !== undefined) await checkIfMatch(call);
      if (call.location !== undefined) exchange.setHeader('Location', call.location);
      const tag = call.version === undefined ? undefined : tagResponse(exchange, call.version, body);
      if (isRead && isNotModified(exchange, tag)) exchange.setStatus(304);
      return body;
    } catch (error) {
      exchange.expectProblem(error);
      throw error;
    }
  }

  return function (first, ...others) {
    // Otherwise a subclass is calling through `super`, or declared a first parameter of its own.
    if (!(first instanceof Exchange)) return implementation.call(this, first, ...others);
    return isTraced()
      ? traceCall(definition.model.name, route.handler, () => serve(this as Controller, first, others))
      : serve(this as Controller, first, others);
  };
}
