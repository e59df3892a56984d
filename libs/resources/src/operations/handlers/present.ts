import type { EntityView } from '../../access/entity-view.js';
import { plainPresenter, toJsonValue } from '../../access/wire-format.js';
import type { Field, Row } from '../../catalog/entity.js';
import type { ReadResult } from '../../query/read.js';
import { serializerFor } from '../../serializer/serialize.js';
import type { Call } from '../call.js';
import { selectedPaths } from '../nested-queries.js';
import type { Target } from '../operation.js';
import { queryCaller } from './query-caller.js';

const ALL = { all: true };

/** Loaded rows as the caller is sent them. */
export function present(call: Call, result: ReadResult): Row[] {
  const { entity, via } = call.endpoint;
  const fields = selectedPaths(call.query);
  const caller = fields.length > 0 ? queryCaller(call) : call.caller;
  const serialize = serializerFor(caller, entity, { include: ALL, fields }, via);
  const rows = result.rows.map((row) => serialize(row));

  for (const name of addedNames(call, call.view)) {
    const valueOf = call.responder.adder(call, name);
    rows.forEach((row, index) => (row[name] = valueOf(result.identify(index)) ?? null));
  }
  return rows;
}

/** What the responder adds to each row, and so passes over when a row comes back. */
export function addedNames({ responder, endpoint }: Call, view: EntityView): string[] {
  const address = view.entity === endpoint.entity ? endpoint.address : view.entity.key;
  return responder.added.filter((name) => !view.byName.has(name) && showsKey(view, address));
}

/** What is made of the key, such as a URL, is not for a caller who may not read it. */
export function showsKey(view: EntityView, address: readonly Field[]): boolean {
  return address.length > 0 && address.every((field) => view.of(field).readable);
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

/** The same for what names a row of the endpoint. One that lacks a value for the `key` option has no name. */
export function addressOf(
  { caller, endpoint: { entity, address } }: Target,
  key: Row,
): unknown[] | undefined {
  if (address.some(({ name }) => (key[name] ?? null) === null)) return undefined;
  return keyParts(caller.view(entity), address, key);
}
