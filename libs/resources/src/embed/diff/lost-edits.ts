import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change, Reference } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

/** One part of a document can delete a row, or its parent, that another part edits. An unchanged copy may go. */
export function reportLostEdit(state: WriteState, { entity, pointer }: Change): void {
  state.report(
    pointer,
    'conflicting_values',
    `This ${entity.name} is changed here, while another part of the document deletes it or its parent.`,
  );
}

/** Whether a row is put under a parent, as a new row or by a move, while one of the two is deleted. */
export function joinsInVain(change: Change, { field, target, targetField }: Reference): boolean {
  if (change.fate !== 'deleted' && target.fate !== 'deleted') return false;
  return (
    !change.stored ||
    !target.stored ||
    rowIdentity([field], change.stored) !== rowIdentity([targetField], target.stored)
  );
}
