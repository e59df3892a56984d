import { forbidden } from '../../access/caller.js';
import { type Change, isSame } from '../state/change.js';
import { assignAll } from '../state/own-values.js';
import type { WriteState } from '../state/write-state.js';

/** Gives a row that is written the values that the policy's `assign` forces. */
export function assignForced(state: WriteState, change: Change): void {
  const assigned = state.caller.assigned(change.entity, change.stored ? 'update' : 'create');
  if (!assigned) return;
  for (const { field } of [...change.owners, ...change.references]) {
    // Forcing this key would attach the row to a parent other than the one it was sent under.
    if (field.name in assigned && !isSame(field.type, change.row[field.name], assigned[field.name])) {
      throw forbidden(change.entity, change.stored ? 'update' : 'create', change.pointer);
    }
  }
  for (const name in assigned) if (change.stored) change.row[name] = change.stored[name];
  assignAll(state, change, assigned);
}
