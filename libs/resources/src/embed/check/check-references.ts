import type { ForeignKey } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import type { Change } from '../state/change.js';
import { missingTargetMessage, referable, setsKey, visibility } from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';

/** A foreign key that the document sets must name a row that the caller can see, or one that the write creates. */
export async function checkReferences(state: WriteState, changes: readonly Change[]): Promise<void> {
  for (const [entity, group] of groupBy(changes, ({ entity }) => entity)) {
    for (const key of entity.foreignKeys) {
      const pointing = group.filter((change) => setsKey(state, change, key));
      // That a target exists at all is the constraint's business, but a constraint looks past row security.
      const isDoubted = !state.caller.trusted && state.isUnderRowSecurity(key.target);
      const isSeen = await visibility(
        state,
        key,
        pointing.map(({ row }) => row),
        { where: referable(key.target), isDoubted },
      );
      const unseen = pointing.find(({ row }) => !isSeen(row));
      if (unseen) throw missingTarget(state, unseen, key);
    }
  }
}

function missingTarget(state: WriteState, change: Change, { field, target }: ForeignKey): Error {
  return state.failure(
    'foreign_key_violation',
    state.pointerOf(change, field) ?? change.pointer,
    missingTargetMessage(target),
  );
}
