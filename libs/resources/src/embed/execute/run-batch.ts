import type { Field } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { loadableFields, realColumn } from '../../database/real-table.js';
import type { Change, HeldKey } from '../state/change.js';
import { identifyingFields } from '../state/identifying-fields.js';
import type { WriteState } from '../state/write-state.js';
import { deleteRows } from './delete-rows.js';
import { holdersFirst } from './holders-first.js';
import { insertRows } from './insert-rows.js';
import { keepDigits } from './keep-digits.js';
import type { NewKeys } from './new-keys.js';
import type { Batch } from './schedule.js';
import { type RowUpdate, updateRows } from './update-rows.js';

/**
 * Puts a batch in the queue, as a rule as one statement, whose answer fails the write unless every row was written.
 * Hooks and the caller's instances get every column back; other rows only their keys.
 */
export async function runBatch(
  state: WriteState,
  keys: NewKeys,
  { kind, entity, changes }: Batch,
  hasAfterHooks: boolean,
): Promise<void> {
  const returnsAll = hasAfterHooks || changes.some(({ entries }) => entries[0]?.instance);
  const all = returnsAll ? loadableFields(entity, state.tables.get(entity)) : undefined;
  if (kind === 'insert') await insertRows(state, keys, entity, changes, all ?? identifyingFields(entity));
  else if (changes[0]!.operation === 'delete') await deleteRows(state, entity, changes);
  else {
    const updates = await keepDigits(state, changes.map(updateOf));
    for (const turn of await holdersFirst(state, updates)) await updateRows(state, entity, turn, all ?? []);
    // The rows that point at a changed key follow it, so they must know what it has become.
    const table = state.tables.get(entity);
    const mayChange = (field: Field) =>
      changes.some(({ dirty }) => dirty.includes(field)) ||
      (returnsAll && !realColumn(table, field)?.keepsValue);
    if (identifyingFields(entity).some(mayChange)) await state.pending.settle();
  }
}

function updateOf(change: Change): RowUpdate {
  const { address, dirty, row, entries, fate, entity } = change;
  const isEdit = fate !== 'deleted' && entries.length > 0 && dirty.some((field) => field !== entity.version);
  return { change, address: address!, fields: dirty, values: row, isEdit };
}

export async function setKeys<Item extends HeldKey>(
  state: WriteState,
  keys: readonly Item[],
  valueOf: (key: Item) => unknown,
  { readsBack = false } = {},
): Promise<void> {
  for (const [field, group] of groupBy(keys, (key) => key.field)) {
    const updates = group.map((key): RowUpdate => {
      const { change } = key;
      const values = { [field.name]: valueOf(key) };
      return { change, address: change.address ?? change.row, fields: [field], values, isEdit: false };
    });
    const { entity } = group[0]!.change;
    const isReturned = readsBack && realColumn(state.tables.get(entity), field)?.readable !== false;
    await updateRows(state, entity, updates, isReturned ? [field] : []);
  }
}
