import { groupBy } from '../../collections/group-by.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import { setsKey } from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';

/** A bare foreign key that names a row which this write creates must wait for that row. */
export function referToCreated(state: WriteState, changes: readonly Change[]): void {
  const byEntity = groupBy(changes, ({ entity }) => entity);
  for (const [entity, group] of byEntity) {
    for (const key of entity.foreignKeys) {
      const { field, target, targetField } = key;
      const pointing = group.filter((change) => setsKey(state, change, key));
      if (pointing.length === 0) continue;
      const created = new Map(
        (byEntity.get(target) ?? []).flatMap((row) =>
          row.stored ? [] : [[rowIdentity([targetField], row.row), row] as const],
        ),
      );
      for (const change of pointing) {
        const row = created.get(rowIdentity([field], change.row));
        if (row) change.refer(field, row, targetField);
      }
    }
  }
}
