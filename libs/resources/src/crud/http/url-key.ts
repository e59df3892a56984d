import type { EntityView } from '../../access/entity-view.js';
import { toJsonValue } from '../../access/wire-format.js';
import type { Entity, Row } from '../../catalog/entity.js';
import { errorAt } from '../../errors/resource-error.js';
import { parseKey } from '../../query/parse-key.js';
import type { KeyPlace } from '../boot/route-table.js';
import type { Call } from '../call.js';

export function keyInUrl(call: Call, entity: Entity, place: KeyPlace | undefined): Row | undefined {
  if (!place) return undefined;
  const { caller, exchange, resource } = call;
  const decoded = exchange.request.params[place.parameter]!;
  if (entity.key.length === 1) return parseKey(caller, entity, decoded);

  // Only the text as sent tells a separator from a comma inside a part. Clients that encode the whole key again are
  // understood where that is unambiguous: no part is text, or the grammar hands them whole keys.
  const sent = exchange.segments().at(place.segment)!;
  const mayBeEncodedWhole =
    resource.dialect.keyField !== undefined || entity.key.every(({ type }) => type.kind !== 'text');
  return parseKey(caller, entity, splitKey(mayBeEncodedWhole && !sent.includes(',') ? decoded : sent));
}

export function splitKey(text: string): string[] {
  try {
    return text.split(',').map((part) => decodeURIComponent(part));
  } catch {
    throw errorAt('invalid_key', '', 'A part of the key is not percent-encoded.');
  }
}

/** The parts of a key as the caller is shown them. */
export function keyParts(view: EntityView, row: Row): unknown[] {
  return view.entity.key.map((field) => {
    const { present } = view.of(field);
    // A date pattern, or a schema's formatter, may drop what tells two keys apart. A format with a parser does not.
    return present && field.rules.parse ? present(row[field.name], row) : toJsonValue(row[field.name]);
  });
}

/** A key as it stands in a URL. */
export function joinKey(view: EntityView, row: Row): string {
  return keyParts(view, row)
    .map((part) => encodeURIComponent(String(part)))
    .join(',');
}
