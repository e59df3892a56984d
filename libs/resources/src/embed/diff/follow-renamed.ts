import { groupBy } from '../../collections/group-by.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import { realKey } from '../state/holder.js';
import { indexBy } from '../state/load-rows.js';
import type { WriteState } from '../state/write-state.js';
import { dependantsIn, loadDependants } from './dependants.js';
import { referTo } from './refer-to.js';

/**
 * When a column that children point at changes, those of an embedded relation follow it. The database does that
 * where a constraint cascades, but it would also carry a null to them.
 */
export async function followRenamed(state: WriteState, changes: readonly Change[]): Promise<void> {
  const updated = changes.filter(({ dirty, fate }) => dirty.length > 0 && fate === 'kept');
  for (const [source, group] of groupBy(updated, ({ entity }) => entity)) {
    for (const dependants of dependantsIn(source.embedded)) {
      const {
        relation: { sourceField },
        entity,
        field,
      } = dependants;
      if (!group.some(({ dirty }) => dirty.includes(sourceField))) continue;
      const isLoose = realKey(state.tables, entity, field, source) === undefined;
      const parents = group.filter(
        ({ dirty, row }) => dirty.includes(sourceField) && (isLoose || row[sourceField.name] === null),
      );
      const byKey = indexBy([sourceField], parents);
      for (const child of await loadDependants(state, dependants, parents, 'all')) {
        if (child.fate === 'deleted' || child.dirty.includes(field)) continue;
        referTo(state, child, {
          field,
          target: byKey.get(rowIdentity([field], child.stored!))!,
          targetField: sourceField,
        });
      }
    }
  }
}
