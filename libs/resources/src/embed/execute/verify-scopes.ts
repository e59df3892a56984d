import { forbidden } from '../../access/caller.js';
import { groupBy } from '../../collections/group-by.js';
import { RowRules } from '../../query/rules/row-rules.js';
import { and, TRUE } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { type Change, requireKey } from '../state/change.js';
import { heldRule } from '../state/held-rules.js';
import { judgeRows } from '../state/judge-rows.js';
import type { WriteState } from '../state/write-state.js';
import type { NewKeys } from './new-keys.js';

/** After the statements: each written row must be inside the scope it was written under, and an updated one still readable. */
export async function verifyScopes(
  state: WriteState,
  keys: NewKeys,
  written: readonly Change[],
): Promise<void> {
  if (state.caller.trusted) return;
  const rules = new RowRules(state.caller);
  const kept = written.filter(({ fate }) => fate !== 'deleted');

  for (const [entity, changes] of groupBy(kept, (change) => change.entity)) {
    for (const [action, group] of groupBy(changes, ({ stored }) => (stored ? 'update' : 'create'))) {
      const alias = rules.alias();
      const allows = (held: RowRules, row: string) =>
        and([
          held.allowed(entity, action, row),
          action === 'update' ? held.allowed(entity, 'read', row) : undefined,
        ]);
      const { sql: rule } = heldRule(state, rules, allows, alias);
      if (rule === TRUE) continue;
      requireKey(entity);
      const { keys: written, where } = await keys.bounds(group);
      await judgeRows(state, {
        entity,
        alias,
        picked: where?.(alias) ?? matchesAny(entity, alias, entity.key, written!),
        rule,
        failure: (key) =>
          forbidden(
            entity,
            action,
            group.find(({ row }) => rowIdentity(entity.key, row) === key)?.pointer ?? '',
          ),
      });
    }
  }
}
