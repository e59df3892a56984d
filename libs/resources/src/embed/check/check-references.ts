import type { Entity, Field, ForeignKey } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { errorAt } from '../../errors/resource-error.js';
import type { Cells } from '../../sql/send.js';
import { raw } from '../../sql/sql.js';
import type { Change } from '../state/change.js';
import { heldRule, mayWriteParents } from '../state/held-rules.js';
import type { Matches } from '../state/matches.js';
import {
  missingTargetMessage,
  referenceRule,
  setsKey,
  targetQuery,
  type TargetRule,
} from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';

/**
 * A foreign key that the document sets must name a row that the caller can see, or one that the write creates.
 * A caller's target is locked, so that it stays so.
 * The question goes ahead of the write's next statements, and its refusal comes before anything that is found later.
 */
export async function checkReferences(
  state: WriteState,
  changes: readonly Change[],
  matches: Matches,
): Promise<void> {
  const { trusted } = state.caller;
  const newLinks = trusted ? undefined : linksToStored(matches);
  for (const [entity, group] of groupBy(changes, ({ entity }) => entity)) {
    for (const key of entity.foreignKeys) {
      const isUnknown = (change: Change) =>
        setsKey(state, change, key) && !state.prefetched.sawTarget(key, change.row);
      const isInDoubt = group.some(isUnknown);
      const pointing = group.filter((change) =>
        trusted ? isUnknown(change) : setsKey(state, change, key) || newLinks!.get(change) === key.field,
      );
      // Hooks may change the rows before the answer is here.
      const values = pointing.map(({ row }) => ({ [key.field.name]: row[key.field.name] }));
      const confirmation =
        state.mayCommitEarly && values.length === 1 ? state.pending.newConfirmation() : undefined;
      const query = await targetQuery(
        state,
        key,
        values,
        trusted ? referenceRule(state, key.target) : holdingRule(state, entity, key, isInDoubt),
        confirmation?.leave(NO_KEYS),
      );
      if (!query) continue;

      const wasInvalid = state.issues.length > 0 && state.invalid();
      const take = async (rows: Promise<Cells[]>) => {
        const isSeen = query.test(await rows);
        const unseen = pointing.find((_, index) => !isSeen(values[index]!));
        if (unseen) throw wasInvalid || missingTarget(state, unseen, key);
      };
      await state.pending.add({ sql: query.sql, take, confirmation, guardsHooks: isInDoubt });
    }
  }
}

function holdingRule(
  state: WriteState,
  holder: Entity,
  { target, targetField }: ForeignKey,
  isInDoubt: boolean,
): TargetRule {
  const { where, isDoubted } = referenceRule(state, target);
  const strength = [holder, state.root].some((entity) => mayWriteParents(state, entity))
    ? 'NO KEY UPDATE'
    : 'SHARE';
  return {
    where: (rules, alias) =>
      heldRule(state, rules, where, alias, { entity: target, by: [targetField], strength }).sql,
    isDoubted: isDoubted && isInDoubt,
  };
}

/** The new links to rows that were loaded without a lock, each with its key to that row. */
function linksToStored({ lists, links }: Matches): Map<Change, Field> {
  const found = new Map<Change, Field>();
  for (const { relation, entries } of lists) {
    if (relation.kind !== 'manyToMany') continue;
    for (const entry of entries) {
      const link = links.get(entry);
      if (
        link &&
        !link.stored &&
        entry.change?.stored &&
        !entry.change.operation &&
        link.row[relation.through.toTarget.name] !== undefined
      )
        found.set(link, relation.through.toTarget);
    }
  }
  return found;
}

const NO_KEYS = raw(`'{}'::text[]`);

function missingTarget(state: WriteState, change: Change, { field, target }: ForeignKey): Error {
  return errorAt(
    'foreign_key_violation',
    state.pointerOf(change, field) ?? change.pointer,
    missingTargetMessage(target),
  );
}
