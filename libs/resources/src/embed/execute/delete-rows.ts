import type { Entity } from '../../catalog/entity.js';
import { rowReader } from '../../query/load/select-list.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { deleteSql } from './keyed-sql.js';
import { canConfirm } from './confirmations.js';
import { sendBatch } from './send-batch.js';
import { absenceMeansRemoval, requireCurrent, rowVersions, skipped } from './skipped-rows.js';

/** A row is done with once it is gone, or a trigger or a rule has updated it instead. */
export async function deleteRows(
  state: WriteState,
  entity: Entity,
  changes: readonly Change[],
): Promise<void> {
  const { tables } = state;
  const table = tables.get(entity);
  const before = table?.divertsDeletes ? await rowVersions(state, entity, table, changes) : undefined;
  const keys = changes.map(({ address }) => address!);
  const forFirst = (count: number) => deleteSql(entity, table, keys.slice(0, count));
  const confirmation =
    state.mayCommitEarly && !before && canConfirm(table, keys.length)
      ? state.pending.newConfirmation()
      : undefined;
  const sql = deleteSql(entity, table, keys, confirmation);

  await sendBatch(
    state,
    { table, batch: changes, sql, isPreparable: table?.kind === 'table', forFirst, confirmation },
    async (returned) => {
      const readKey = rowReader(entity.key, entity.key);
      const deleted = new Set(returned.map((cells) => rowIdentity(entity.key, readKey(cells))));
      const missed = changes.filter((_, index) => !deleted.has(rowIdentity(entity.key, keys[index]!)));
      if (missed.length === 0) return;

      const after = await rowVersions(state, entity, table, missed);
      const untouched = missed.find((change) =>
        before?.has(change)
          ? after.get(change) === before.get(change)
          : after.has(change) || !absenceMeansRemoval(state, tables, entity),
      );
      if (!untouched) return;
      await requireCurrent(state, entity, skipped(untouched));
      throw skipped(untouched);
    },
  );
  // Only the rows show what a trigger or a rule did instead, and later statements could change them.
  if (before) await state.pending.settle();
}
