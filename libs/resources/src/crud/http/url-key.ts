import type { Entity, Row } from '../../catalog/entity.js';
import { parseKey } from '../../query/plan/parse-key.js';
import type { KeyPlace } from '../boot/route-table.js';
import { splitKey } from './key-text.js';
import type { RoutedRequest } from './routed-request.js';

export function keyInUrl(
  request: RoutedRequest,
  entity: Entity,
  place: KeyPlace | undefined,
): Row | undefined {
  if (!place) return undefined;
  const { caller, exchange, resource } = request;
  const decoded = exchange.request.params[place.parameter]!;
  if (entity.key.length === 1) return parseKey(caller, entity, decoded);

  // Only the text as sent tells a separator from a comma inside a part. Clients that encode the whole key again are
  // understood where that is unambiguous: no part is text, or the grammar hands them whole keys.
  const sent = exchange.segments().at(place.segment)!;
  const mayBeEncodedWhole =
    resource.dialect.keyField !== undefined || entity.key.every(({ type }) => type.kind !== 'text');
  return parseKey(caller, entity, splitKey(mayBeEncodedWhole && !sent.includes(',') ? decoded : sent));
}
