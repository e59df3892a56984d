import type { Call } from '../../operations/call.js';
import type { Responder } from '../../operations/responder.js';
import { isBuiltIn, type Method, runOperation } from '../../operations/run-operation.js';
import { isTraced, traceCall } from '../../sql/call-trace.js';
import { Exchange } from '../exchange.js';
import { HttpResponder } from '../http-responder.js';
import { refuseBody } from '../request/refuse-body.js';
import { type Definition, REGISTRY } from './definition.js';
import type { Route } from './route-table.js';

interface Controller {
  readonly [REGISTRY]: {
    open(definition: Definition, route: Route, exchange: Exchange, responder: Responder): Promise<Call>;
  };
}

/** What Nest calls for a route: it makes an operation of the request, and a response of its outcome. */
export function routeHandler(definition: Definition, route: Route, implementation: Method): Method {
  // An override may read a body of its own.
  const refusesBody = route.name === 'restore' && isBuiltIn(route, implementation);

  async function serve(controller: Controller, exchange: Exchange, others: unknown[]): Promise<unknown> {
    try {
      const responder = new HttpResponder(exchange, route);
      const call = await controller[REGISTRY].open(definition, route, exchange, responder);
      if (refusesBody) refuseBody(exchange, call.view, controller);
      return responder.finish(await runOperation(controller, call, implementation, others));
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
