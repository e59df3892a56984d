import type { Field, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { concatMap, NONE } from '../../collections/lists.js';
import { realColumn } from '../../database/real-table.js';
import { Misfit } from '../../sql/values/misfit.js';
import { type Entry, RelationInput } from '../state/entry.js';
import { referenceRule, targetQuery } from '../state/named-targets.js';
import { givenKey } from '../state/given-key.js';
import type { WriteState } from '../state/write-state.js';
import type { PrefetchPlan } from './prefetch-plan.js';

/** Whether the caller may refer to the rows that the entries' foreign keys name. */
export async function planReferences(
  state: WriteState,
  ahead: PrefetchPlan,
  levels: readonly (readonly Entry[])[],
): Promise<void> {
  for (const [entity, groups] of groupBy(levels, (entries) => entries[0]!.entity)) {
    for (const key of entity.foreignKeys) {
      const { field, target, targetField, when } = key;
      // The key of a polymorphic relation need not even fit this target's column.
      if (Object.keys(when).length > 0 || !realColumn(state.tables.get(target), targetField)?.readable)
        continue;
      const rows = concatMap(groups, (entries) => (isNestedBy(entries[0]!, field) ? NONE : entries)).flatMap(
        (entry): Row[] => {
          const value = givenKey(state.caller, entry, field);
          return value === null || value === undefined || value instanceof Misfit
            ? []
            : [{ [field.name]: value }];
        },
      );
      const query = await targetQuery(state, key, rows, referenceRule(state, target));
      if (!query) continue;
      ahead.add({
        sql: query.sql,
        take: async (found) => state.prefetched.addTargets(key, query.test(await found)),
      });
    }
  }
}

function isNestedBy({ container }: Entry, field: Field): boolean {
  return container instanceof RelationInput && container.relation.targetField === field;
}
