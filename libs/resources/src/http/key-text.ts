import type { EntityView } from '../access/entity-view.js';
import { plainPresenter, toJsonValue } from '../access/wire-format.js';
import type { Field, Row } from '../catalog/entity.js';
import { errorAt } from '../errors/resource-error.js';

export function splitKey(text: string): string[] {
  try {
    return text.split(',').map((part) => decodeURIComponent(part));
  } catch {
    throw errorAt('invalid_key', '', 'A part of the key is not percent-encoded.');
  }
}

/** The parts of a key as the caller is shown them. */
export function keyParts(view: EntityView, fields: readonly Field[], row: Row): unknown[] {
  return fields.map((field) => {
    const { present } = view.of(field);
    // A date pattern, or a schema's formatter, may drop what tells two keys apart. A format with a parser does not.
    if (present && field.rules.parse) return present(row[field.name], row);
    return ((field.type.kind === 'timestamp' && plainPresenter(field.type)) || toJsonValue)(row[field.name]);
  });
}

export function joinKey(parts: readonly unknown[]): string {
  return parts.map((part) => encodeURIComponent(String(part))).join(',');
}

/**
 * Whether a key takes a comma after it in a URL, because it would be read as a route's name or be dropped from the path.
 * Percent-encoding would not do: Fastify, proxies and URL parsers undo it.
 */
export function needsComma(key: string, reserved: ReadonlySet<string>): boolean {
  return /^\.{0,2}$/.test(key) || reserved.has(key.toLowerCase());
}
