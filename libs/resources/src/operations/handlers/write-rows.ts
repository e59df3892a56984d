import type { Row } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import type { Call } from '../call.js';
import { callAlone, callWriter, callWriterOnRow } from './call-writer.js';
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
  const force = call.operation.name === 'purge';
  await callWriterOnRow(call, (writer, common) => writer.remove(extend(common, { force })));
}

/** The row as it is stored, if it could be written without a transaction. */
export async function storeAlone(
  call: Call,
  mode: 'insert' | 'update',
  document: Row | undefined,
): Promise<Row | undefined> {
  return (await callAlone(call, mode, document, (written) => readWritten(call, written)))?.result[0];
}

/** Whether the row could be deleted without a transaction. */
export async function removeAlone(call: Call): Promise<boolean> {
  if (call.operation.name === 'purge' || call.responder.deleted) return false;
  return (await callAlone(call, 'remove', undefined, (written) => written.keys())) !== undefined;
}

export async function restoreRow(call: Call): Promise<Row> {
  const [row] = await callWriterOnRow(call, (writer, common) =>
    writer.restore(common, (written) => readWritten(call, written)),
  );
  return row!;
}

export function deletedBody(call: Call): unknown {
  return call.responder.deleted?.(call, call.rowKey);
}
