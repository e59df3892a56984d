import { forbidden } from '../../access/caller.js';
import { groupBy } from '../../collections/group-by.js';
import { rowReader } from '../../query/load/select-list.js';
import { RowRules } from '../../query/rules/row-rules.js';
import type { Cells } from '../../sql/send.js';
import { and, columns, raw, type Sql, sql, tableAs, TRUE } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { type Change, requireKey } from '../state/change.js';
import type { PendingStatement } from '../state/pending.js';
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
      const allowed = and([
        rules.allowed(entity, action, alias),
        action === 'update' ? rules.allowed(entity, 'read', alias) : undefined,
      ]);
      if (allowed === TRUE) continue;
      requireKey(entity);
      const { keys: written, where } = await keys.bounds(group);
      const isWritten = where?.(alias) ?? matchesAny(entity, alias, entity.key, written!);
      const outside = sql`SELECT ${columns(alias, entity.key)} FROM ${tableAs(entity, alias)} WHERE ${isWritten} AND (${allowed}) IS NOT TRUE LIMIT 1`;
      await state.pending.add(
        findingNone(state, outside, (cells) => {
          const key = rowIdentity(entity.key, rowReader(entity.key, entity.key)(cells));
          return forbidden(
            entity,
            action,
            group.find(({ row }) => rowIdentity(entity.key, row) === key)?.pointer ?? '',
          );
        }),
      );
    }
  }
}

/** A select that must find no row. */
function findingNone(state: WriteState, select: Sql, failure: (cells: Cells) => Error): PendingStatement {
  const receipt = state.mayCommitEarly ? state.pending.newReceipt() : undefined;
  const signed = receipt?.leave(raw(`CASE WHEN "(found)" IS NULL THEN '{}'::text[] END`)) ?? TRUE;
  return {
    sql: sql`SELECT found.*, ${signed} FROM (SELECT) AS one LEFT JOIN (SELECT true AS "(found)", * FROM (${select}) AS own) AS found ON true`,
    receipt,
    async take(rows) {
      const [isFound, ...cells] = (await rows)[0]!;
      if (isFound) throw failure(cells);
    },
  };
}
