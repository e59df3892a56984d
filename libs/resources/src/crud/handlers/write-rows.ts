import type { Row } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import { serializerFor } from '../../serializer/serialize.js';
import type { Call } from '../call.js';
import { callWriter, callWriterOnRow } from './call-writer.js';
import { addedNames, showsKey, wholeKey } from './present.js';
import { readWritten } from './read-written.js';

export function insertRows(call: Call, documents: Row[]): Promise<Row[]> {
  const many = call.isForMany;
  return callWriter(call, (writer, common) =>
    writer.write(extend(common, { mode: 'insert', documents, many }), (written) =>
      readWritten(call, written),
    ),
  );
}

export async function updateRow(call: Call, document: Row): Promise<Row> {
  const [row] = await callWriterOnRow(call, (writer, common) =>
    writer.write(extend(common, { mode: 'update', documents: [document] }), (written) =>
      readWritten(call, written),
    ),
  );
  return row!;
}

export async function removeRow(call: Call): Promise<void> {
  const force = call.declared.name === 'purge';
  await callWriterOnRow(call, (writer, common) => writer.remove(extend(common, { force })));
}

export async function restoreRow(call: Call): Promise<Row> {
  const [row] = await callWriterOnRow(call, (writer, common) =>
    writer.restore(common, (written) => readWritten(call, written)),
  );
  return row!;
}

/** Nothing, unless the grammar's clients expect a body. */
export function deletedBody(call: Call): unknown {
  const { dialect } = call.resource;
  if (!dialect.deleted) return undefined;
  const { caller, view, endpoint, rowKey } = call;
  if (!rowKey || !showsKey(view, endpoint.address)) return dialect.deleted({});
  const shown = [...new Set([...endpoint.entity.key, ...endpoint.address])].map((field) => view.of(field));
  const fields = shown.filter(({ readable }) => readable).map(({ name }) => name);
  const key = serializerFor(caller, endpoint.entity, { fields })(rowKey);
  if (addedNames(call, view).includes(dialect.keyField!)) key[dialect.keyField!] = wholeKey(call, rowKey);
  return dialect.deleted(key);
}
