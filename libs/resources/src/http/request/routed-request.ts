import type { Caller } from '../../access/caller.js';

import type { Entity } from '../../catalog/entity.js';
import type { Endpoint, Resource } from '../../operations/resource/describe-resource.js';
import type { Route } from '../boot/route-table.js';
import type { Exchange } from '../exchange.js';

/** A request whose route and caller are known, and whose URL and body are yet to be read. */
export interface RoutedRequest {
  readonly resource: Resource;
  readonly declared: Route;
  readonly endpoint: Endpoint;
  readonly exchange: Exchange;
  readonly caller: Caller;
}

/** What the values of a body are read against. */
export interface BodyTarget extends RoutedRequest {
  /** The entity that the body describes: on a member of a many-to-many, the link. */
  readonly bodyEntity: Entity;
}
