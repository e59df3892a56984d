import type { Entity, Field } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { loadableFields } from '../../database/real-table.js';
import type { Change, HeldKey } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { deleteRows } from './delete-rows.js';
import { holdersFirst } from './holders-first.js';
import { insertRows } from './insert-rows.js';
import { keepDigits } from './keep-digits.js';
import type { Batch } from './schedule.js';
import { type RowUpdate, updateRows } from './update-rows.js';

/**
 * Writes a batch, as a rule in one statement, and throws unless every row of it was written.
 * Hooks and the caller's instances get every column back; other rows only their keys.
 */
export async function runBatch(
  state: WriteState,
  { kind, entity, changes }: Batch,
  hasAfterHooks: boolean,
): Promise<void> {
  const returnsAll = hasAfterHooks || changes.some(({ entries }) => entries[0]?.instance);
  const all = returnsAll ? loadableFields(entity, state.tables.get(entity)) : undefined;
  if (kind === 'insert') await insertRows(state, entity, changes, all ?? identifyingFields(entity));
  else if (changes[0]!.operation === 'delete') await deleteRows(state, entity, changes);
  else {
    const updates = await keepDigits(state, changes.map(updateOf));
    for (const turn of await holdersFirst(state, updates)) await updateRows(state, entity, turn, all ?? []);
  }
}

/** The key, and whatever else foreign keys point at. */
function identifyingFields(entity: Entity): Field[] {
  const referenced = entity.connection.entities.flatMap(({ foreignKeys }) =>
    foreignKeys.flatMap((key) => (key.target === entity ? key.targetField : [])),
  );
  return [...new Set([...entity.key, ...referenced])];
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
): Promise<void> {
  for (const [field, group] of groupBy(keys, (key) => key.field)) {
    const updates = group.map((key): RowUpdate => {
      const { change } = key;
      const values = { [field.name]: valueOf(key) };
      return { change, address: change.address ?? change.row, fields: [field], values, isEdit: false };
    });
    await updateRows(state, group[0]!.change.entity, updates, []);
  }
}
