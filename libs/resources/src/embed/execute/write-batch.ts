import { literal } from 'sequelize';
import { NONE } from '../../collections/lists.js';
import { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import type { NewKeys } from './new-keys.js';
import { runBatch } from './run-batch.js';
import type { Batch } from './schedule.js';
/** Writes a batch. A new row that takes the place of a soft-deleted one is an update of all of that row's columns. */
export async function writeBatch(
  state: WriteState,
  keys: NewKeys,
  batch: Batch,
  returnsAll: boolean,
): Promise<void> {
  const overwriting = batch.kind === 'insert' ? batch.changes.filter(({ overwrites }) => overwrites) : NONE;
  if (overwriting.length === 0) return runBatch(state, keys, batch, returnsAll);

  const updates = overwriting.map(asUpdate);
  await runBatch(state, keys, { ...batch, kind: 'update', changes: updates }, true);
  await state.pending.settle();
  overwriting.forEach(({ row }, index) => Object.assign(row, updates[index]!.row));
  const inserts = batch.changes.filter(({ overwrites }) => !overwrites);
  if (inserts.length > 0) await runBatch(state, keys, { ...batch, changes: inserts }, returnsAll);
}

const DEFAULT = literal('DEFAULT');

function asUpdate({ entity, row, entries, owners, origin, overwrites }: Change): Change {
  const update = Object.assign(new Change(entity, overwrites!.address), { entries, owners, origin });
  for (const field of entity.columns) {
    const value = row[field.name];
    if (!entity.key.includes(field)) update.stamp(field, value === undefined ? DEFAULT : value);
  }
  return update;
}
