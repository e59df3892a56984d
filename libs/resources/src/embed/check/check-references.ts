import type { ForeignKey } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { errorAt } from '../../errors/resource-error.js';
import type { Cells } from '../../sql/send.js';
import { raw } from '../../sql/sql.js';
import type { Change } from '../state/change.js';
import { missingTargetMessage, referenceRule, setsKey, targetQuery } from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';

/**
 * A foreign key that the document sets must name a row that the caller can see, or one that the write creates.
 * The question goes ahead of the write's next statements, and its refusal comes before anything that is found later.
 */
export async function checkReferences(state: WriteState, changes: readonly Change[]): Promise<void> {
  for (const [entity, group] of groupBy(changes, ({ entity }) => entity)) {
    for (const key of entity.foreignKeys) {
      const pointing = group.filter(
        (change) => setsKey(state, change, key) && !state.foresight.sawTarget(key, change.row),
      );
      // Hooks may change the rows before the answer is here.
      const values = pointing.map(({ row }) => ({ [key.field.name]: row[key.field.name] }));
      const receipt = state.mayCommitEarly && values.length === 1 ? state.pending.newReceipt() : undefined;
      const query = await targetQuery(
        state,
        key,
        values,
        referenceRule(state, key.target),
        receipt?.leave(NO_KEYS),
      );
      if (!query) continue;

      const wasInvalid = state.issues.length > 0 && state.invalid();
      const take = async (rows: Promise<Cells[]>) => {
        const isSeen = query.test(await rows);
        const unseen = pointing.find((_, index) => !isSeen(values[index]!));
        if (unseen) throw wasInvalid || missingTarget(state, unseen, key);
      };
      await state.pending.add({ sql: query.sql, take, receipt, guardsHooks: true });
    }
  }
}

const NO_KEYS = raw(`'{}'::text[]`);

function missingTarget(state: WriteState, change: Change, { field, target }: ForeignKey): Error {
  return errorAt(
    'foreign_key_violation',
    state.pointerOf(change, field) ?? change.pointer,
    missingTargetMessage(target),
  );
}
