import type { Row } from '../../catalog/entity.js';
import { serializerFor } from '../../serializer/serialize.js';
import type { Call } from '../call.js';
import { expectedVersions } from '../http/entity-tags.js';
import { addedNames, showsKey, urlMaker, wholeKey } from './present.js';
import { readWritten } from './read-rows.js';

export async function insertRows(call: Call, documents: Row[]): Promise<Row[]> {
  const many = call.isForMany;
  const keys = await call.services.writer.write({ ...call.writing(), mode: 'insert', documents, many });
  noteLocation(call, keys);
  return readWritten(call, keys);
}

export async function updateRow(call: Call, document: Row): Promise<Row> {
  const keys = await call.services.writer.write({ ...keyed(call), mode: 'update', documents: [document] });
  return (await readWritten(call, keys))[0]!;
}

export async function removeRow(call: Call): Promise<void> {
  await call.services.writer.remove(keyed(call));
}

export async function restoreRow(call: Call): Promise<Row> {
  await call.services.writer.restore(keyed(call));
  return (await readWritten(call, [call.key!]))[0]!;
}

/** What every write to the row in the URL starts from, so that none can miss `If-Match`. */
export function keyed(call: Call) {
  return { ...call.writing(), key: call.key!, expectVersions: expectedVersions(call) };
}

export function noteLocation(call: Call, keys: readonly Row[]): void {
  if (!call.isForMany && keys[0] && showsKey(call.view)) call.location = urlMaker(call)(keys[0]);
}

/** Nothing, unless the grammar's clients expect a body. */
export function deletedBody(call: Call): unknown {
  const { dialect } = call.resource;
  if (!dialect.deleted) return undefined;
  const { caller, view, endpoint, rowKey } = call;
  if (!rowKey || !showsKey(view)) return dialect.deleted({});
  const fields = endpoint.entity.key.map((field) => view.of(field).name);
  const key = serializerFor(caller, endpoint.entity, { fields })(rowKey);
  if (addedNames(call.resource, view).includes(dialect.keyField!))
    key[dialect.keyField!] = wholeKey(call, rowKey);
  return dialect.deleted(key);
}
