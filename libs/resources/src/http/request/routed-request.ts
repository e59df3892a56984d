import type { Target } from '../../operations/operation.js';
import type { Route } from '../boot/route-table.js';
import type { Exchange } from '../exchange.js';

/** A request whose route and caller are known, and whose URL and body are yet to be read. */
export interface RoutedRequest extends Target {
  readonly operation: Route;
  readonly exchange: Exchange;
}
