import type { Row } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import type { WrittenRows } from '../../embed/write-call.js';
import { read } from '../../query/read.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Call } from '../call.js';
import { addressOf, present, showsKey } from './present.js';
import { noteVersion, readingWhole, type Within } from './read-rows.js';

/** The rows that a write has stored, in its order. One that the caller may not read is an empty object. */
export async function readWritten(call: Call, written: WrittenRows, within?: Within): Promise<Row[]> {
  const { entity } = call.endpoint;
  const single = !call.isForMany;
  const result =
    written.count > 0 && call.caller.scope(entity, 'read') !== false
      ? await read(
          extend(readingWhole(call, within), { single, unscoped: true, ...(await written.bounds()) }),
        )
      : undefined;
  const keys = await written.keys();
  if (single && keys[0]) noteCreated(call, keys[0]);
  if (!result) return keys.map(() => ({}));
  if (single && result.rows.length > 0) {
    noteVersion(call, result);
    noteCreated(call, result.identify(0));
  }
  const rows = present(call, result);
  if (single) return [rows[0] ?? {}];
  const byKey = new Map(rows.map((row, index) => [rowIdentity(entity.key, result.identify(index)), row]));
  return keys.map((key) => byKey.get(rowIdentity(entity.key, key)) ?? {});
}

function noteCreated(call: Call, key: Row): void {
  if (call.operation.name === 'create' && showsKey(call.view, call.endpoint.address))
    call.createdKey = addressOf(call, key);
}

/** What a to-one relation holds after a write. A policy's `assign` may have overruled the key that was sent. */
export async function readRelated(call: Call, written: WrittenRows, within: Within): Promise<Row> {
  if (call.caller.scope(call.endpoint.entity, 'read') === false) return {};
  const { confirm } = await written.bounds();
  const result = await read(extend(readingWhole(call, within), { confirm, single: true, unscoped: true }));
  return present(call, result)[0] ?? {};
}
