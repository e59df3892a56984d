import type { Entity, Field, Row } from '../../catalog/entity.js';
import { errorAt } from '../../errors/resource-error.js';
import type { CallInput } from '../../operations/call.js';
import { convertOperand } from '../../query/filter/check-predicate.js';
import { parseKey } from '../../query/plan/parse-key.js';
import { asStored } from '../../sql/values/as-stored.js';
import { Misfit } from '../../sql/values/misfit.js';
import type { KeyPlace } from '../boot/route-table.js';
import { needsComma, splitKey } from '../key-text.js';
import type { RoutedRequest } from './routed-request.js';

/** The key of the controller's row, and the one after each relation. */
export function keysInUrl(request: RoutedRequest): Pick<CallInput, 'key' | 'relatedKeys'> {
  const {
    resource: { entity, address },
    operation: { keys },
    endpoint,
  } = request;
  return {
    key: keys[0] && address ? addressInUrl(request, address, keys[0]) : keyInUrl(request, entity, keys[0]),
    relatedKeys: endpoint.relations.map(({ target }, index) => keyInUrl(request, target, keys[index + 1])),
  };
}

function keyInUrl(request: RoutedRequest, entity: Entity, place: KeyPlace | undefined): Row | undefined {
  if (!place) return undefined;
  const { caller, exchange, operation } = request;
  if (entity.key.length === 1) return parseKey(caller, entity, singleKey(request, place));

  // Only the text as sent tells a separator from a comma inside a part. Clients that encode the whole key again are
  // understood where that is unambiguous: no part is text, or the grammar hands them whole keys.
  const decoded = exchange.request.params[place.parameter]!;
  const sent = exchange.segments().at(place.segment)!;
  const mayBeEncodedWhole =
    operation.style.dialect.keyField !== undefined || entity.key.every(({ type }) => type.kind !== 'text');
  return parseKey(caller, entity, splitKey(mayBeEncodedWhole && !sent.includes(',') ? decoded : sent));
}

/** The value of the attribute that the `key` option names. */
function addressInUrl(request: RoutedRequest, field: Field, place: KeyPlace): Row {
  const { caller, resource } = request;
  const { convert } = caller.view(resource.entity).of(field);
  const value = convertOperand({ type: field.type, convert }, singleKey(request, place), true);
  if (value instanceof Misfit)
    throw errorAt('invalid_key', '', `The key of ${resource.entity.name} is not valid. ${value.message}`);
  return { [field.name]: asStored(field.type, value) };
}

function singleKey({ exchange, operation }: RoutedRequest, place: KeyPlace): string {
  const decoded = exchange.request.params[place.parameter]!;
  const bare = decoded.slice(0, -1);
  const hasComma = decoded.endsWith(',') && exchange.segments().at(place.segment)!.endsWith(',');
  return hasComma && needsComma(bare, operation.reserved) ? bare : decoded;
}
