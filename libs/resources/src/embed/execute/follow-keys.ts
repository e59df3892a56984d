import type { Row } from '../../catalog/entity.js';
import type { RealTables } from '../../database/real-table.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { type Change, isSame } from '../state/change.js';
import { hasValues, realKey } from '../state/holder.js';
import { indexBy } from '../state/load-rows.js';

/**
 * After an update changed columns that foreign keys point at, brings the other rows of the write up to date. Stored
 * ones are now found under the new value if the database cascaded it, and those that were to take the old one take the new.
 */
export function followChangedKeys(
  tables: RealTables,
  updated: readonly Change[],
  changes: readonly Change[],
): void {
  const { entity } = updated[0]!;
  for (const holder of entity.peers) {
    for (const key of holder.foreignKeys) {
      const { field, target, targetField, when } = key;
      if (target !== entity) continue;
      const renamed = updated.filter(
        ({ stored, row }) => !isSame(targetField.type, row[targetField.name], stored![targetField.name]),
      );
      if (renamed.length === 0) continue;

      const byOldValue = indexBy([targetField], renamed);
      const newValueFor = (row: Row) =>
        hasValues(holder, row, when)
          ? byOldValue.get(rowIdentity([field], row))?.row[targetField.name]
          : undefined;
      const cascades = realKey(tables, holder, field, entity)?.onUpdate === 'CASCADE';
      const moved: Change[] = [];
      for (const change of changes) {
        if (change.entity !== holder) continue;
        const carried = cascades && change.stored ? newValueFor(change.address!) : undefined;
        if (carried !== undefined) change.moved = { ...change.address, [field.name]: carried };
        if (change.references.some((reference) => reference.field === field)) continue;
        const value = newValueFor(change.row);
        if (value === undefined || (change.stored && !change.dirty.includes(field) && carried === undefined))
          continue;
        change.row[field.name] = value;
        if (carried !== undefined) moved.push(change);
      }
      // The key that was carried along may be one that further rows point at.
      if (moved.length > 0 && holder !== entity) followChangedKeys(tables, moved, changes);
    }
  }
}
