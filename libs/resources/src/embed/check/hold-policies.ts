import { forbidden } from '../../access/caller.js';
import { groupBy } from '../../collections/group-by.js';
import { concatMap, NONE } from '../../collections/lists.js';
import { RowRules } from '../../query/rules/row-rules.js';
import { and } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { ChangeSet } from '../state/change-set.js';
import type { Change } from '../state/change.js';
import { heldRule } from '../state/held-rules.js';
import { judgeRows } from '../state/judge-rows.js';
import { beneathPurged } from '../state/owners.js';
import type { WriteState } from '../state/write-state.js';
import { actionOf, isVerifiedLater } from './authorize.js';

/** Judges again, with locks, the rights that rest on rows which the write has not locked. It goes ahead of the statements. */
export async function holdPolicies(state: WriteState, { changes, shifts }: ChangeSet): Promise<void> {
  const { caller } = state;
  if (caller.trusted) return;
  const judged = changes.filter((change) => caller.hasScope(change.entity) && isJudgedAsStored(change));
  const deciders = new Set(shifts.flatMap(({ decider }) => decider ?? []));
  // A new row in the place of a soft-deleted one puts an end to that, which may have had another parent.
  const ended = concatMap(changes, ({ entity, overwrites }) =>
    overwrites?.rights.delete && caller.hasScope(entity) ? [overwrites] : NONE,
  );
  if (judged.length + deciders.size + ended.length === 0) return;

  const plain = new RowRules(caller);
  await hold(state, plain, [...deciders], 'update', true);
  if (ended.length > 0) await hold(state, plain.inBin(), ended, 'delete', false);
  const rules = beneathPurged(state)?.(plain) ?? (changes[0]!.fate === 'restored' ? plain.inBin() : plain);
  for (const [action, rows] of groupBy(judged, (change) => (change.fate === 'kept' ? 'update' : 'delete')))
    await hold(state, rules, rows, action, false);
}

/** `verifyScopes` judges the other rows once they are written, and on the same parents. */
function isJudgedAsStored(change: Change): boolean {
  const { entity, stored, operation, dirty } = change;
  if (!stored || !actionOf(change) || isVerifiedLater(change)) return false;
  return operation !== 'update' || entity.foreignKeys.some(({ field }) => dirty.includes(field));
}

async function hold(
  state: WriteState,
  rules: RowRules,
  changes: readonly Change[],
  action: 'update' | 'delete',
  locksRows: boolean,
): Promise<void> {
  for (const [entity, rows] of groupBy(changes, (change) => change.entity)) {
    if (entity.key.length === 0) continue;
    const alias = rules.alias();
    const allows = (held: RowRules, row: string) =>
      and([held.allowed(entity, 'read', row), held.allowed(entity, action, row)]);
    const own = locksRows ? ({ entity, by: entity.key, strength: 'SHARE' } as const) : undefined;
    const { sql: rule, locks } = heldRule(state, rules, allows, alias, own);
    if (!locks) continue;
    await judgeRows(state, {
      entity,
      alias,
      picked: matchesAny(
        entity,
        alias,
        entity.key,
        rows.map(({ stored }) => stored!),
      ),
      rule,
      failure: (key) =>
        forbidden(
          entity,
          action,
          rows.find(({ stored }) => rowIdentity(entity.key, stored!) === key)?.pointer ?? '',
        ),
    });
  }
}
