import type { Access } from '../access/access.js';
import type { Caller } from '../access/caller.js';
import type { AppContext } from '../catalog/declarations.js';
import type { Entity } from '../catalog/entity.js';
import { extend } from '../collections/extend.js';
import { describedFor } from '../database/described-entity.js';
import { ResourceError } from '../errors/resource-error.js';
import type { Endpoint, Resource } from './resource/describe-resource.js';
import type { AssociationRouteName, OptionalRouteName, RouteName } from './resource/options.js';

export type OperationName = RouteName | OptionalRouteName | AssociationRouteName;

/** The work behind one route of a controller. */
export interface Operation {
  readonly name: OperationName;
  readonly association: string | undefined;
  /** The controller's method that a subclass overrides. */
  readonly handler: string;
}

/** An operation whose caller is known. Keys, queries and bodies are read against it. */
export interface Target {
  readonly resource: Resource;
  readonly operation: Operation;
  readonly endpoint: Endpoint;
  readonly caller: Caller;
}

export async function targetOf(
  access: Access,
  declared: Resource,
  operation: Operation,
  { context, searchPath }: { readonly context: AppContext; readonly searchPath?: string | undefined },
): Promise<Target> {
  const caller = access.caller(context, extend(declared.callerOptions, { searchPath }));
  const resource = declared.typedAs(await describedFor(declared.entity, caller));
  const endpoint = resource.endpoints.get(operation.association)!;
  for (const { source, name } of endpoint.relations) {
    if (!caller.view(source).byProperty.get(name)!.readable) throw notFound(source);
  }
  return { resource, operation, endpoint, caller };
}

const reads = new Set<OperationName>(['list', 'meta', 'get', 'aggregate', 'export']);

export function isRead({ name }: Operation): boolean {
  return reads.has(name);
}

export function notFound(entity: Entity): ResourceError {
  return new ResourceError('not_found', `There is no such ${entity.name}.`);
}
