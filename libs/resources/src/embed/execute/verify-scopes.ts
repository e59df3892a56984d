import { forbidden } from '../../access/caller.js';
import { groupBy } from '../../collections/group-by.js';
import { rowReader } from '../../query/load/select-list.js';
import { RowRules } from '../../query/rules/row-rules.js';
import { and, columns, sql, tableAs, TRUE } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { type Change, requireKey } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

/** After the statements: each written row must be inside the scope it was written under, and an updated one still readable. */
export async function verifyScopes(state: WriteState, written: readonly Change[]): Promise<void> {
  if (state.caller.trusted) return;
  const rules = new RowRules(state.caller);
  const kept = written.filter(({ fate }) => fate !== 'deleted');

  for (const [entity, changes] of groupBy(kept, (change) => change.entity)) {
    for (const [action, group] of groupBy(changes, ({ stored }) => (stored ? 'update' : 'create'))) {
      const alias = rules.alias();
      const allowed = and([
        rules.allowed(entity, action, alias),
        action === 'update' ? rules.allowed(entity, 'read', alias) : undefined,
      ]);
      if (allowed === TRUE) continue;
      requireKey(entity);
      const isWritten = matchesAny(
        entity,
        alias,
        entity.key,
        group.map(({ row }) => row),
      );
      const [outside] = await state.session.run(
        sql`SELECT ${columns(alias, entity.key)} FROM ${tableAs(entity, alias)} WHERE ${isWritten} AND (${allowed}) IS NOT TRUE LIMIT 1`,
      );
      if (!outside) continue;
      const key = rowIdentity(entity.key, rowReader(entity.key, entity.key)(outside));
      throw forbidden(
        entity,
        action,
        group.find(({ row }) => rowIdentity(entity.key, row) === key)?.pointer ?? '',
      );
    }
  }
}
