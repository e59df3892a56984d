import type { Call } from './call.js';
import { ExtendedCrudBase } from './extended-crud-base.js';
import { checkIfMatch } from './handlers/compare-versions.js';
import { lookUpKey } from './handlers/parents.js';
import { serveAssociation } from './handlers/serve-association.js';
import { isRead, type Operation } from './operation.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

export interface Outcome {
  /** What the handler returned. */
  readonly body: unknown;
  /** That of the controller's row, if the body shows it and it has one. */
  readonly version: unknown;
  /** The key of the one row that was created, in parts, as the caller is shown it. */
  readonly createdKey: readonly unknown[] | undefined;
}

/** Runs the controller's handler, and so its overrides and hooks. `own` are the further parameters of an override. */
export async function runOperation(
  controller: object,
  call: Call,
  handler = (Reflect.get(controller, call.handler) ?? serveAssociation) as Method,
  own: readonly unknown[] = [],
): Promise<Outcome> {
  if (needsPrimaryKey(controller, call.operation, handler)) await lookUpKey(call);
  const body = await handler.call(controller, call, ...own);
  if (isRead(call.operation) && call.preconditions.match) await checkIfMatch(call);
  return { body, version: call.version, createdKey: call.createdKey };
}

export function isBuiltIn(operation: Operation, handler: Method): boolean {
  return handler === (Reflect.get(ExtendedCrudBase.prototype, operation.handler) ?? serveAssociation);
}

/** Our own reads can do without it. The application's code finds it in `request.key`. */
function needsPrimaryKey(controller: object, operation: Operation, handler: Method): boolean {
  const hooks = operation.association ? ['beforeAssociation', 'afterAssociation'] : ['beforeGet', 'afterGet'];
  return (
    !isRead(operation) ||
    !isBuiltIn(operation, handler) ||
    hooks.some((hook) => Reflect.get(controller, hook))
  );
}
