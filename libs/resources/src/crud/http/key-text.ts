import type { EntityView } from '../../access/entity-view.js';
import { toJsonValue } from '../../access/wire-format.js';
import type { Row } from '../../catalog/entity.js';
import { errorAt } from '../../errors/resource-error.js';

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
