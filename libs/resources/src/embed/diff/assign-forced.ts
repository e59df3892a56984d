import { forbidden } from '../../access/caller.js';
import { type Change, isSame } from '../state/change.js';
import type { Entry } from '../state/entry.js';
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
  // Nor may it put a row back that the document has taken out of its parent.
  if (
    change.dirty.some(
      ({ name }) =>
        name in assigned &&
        change.formerOwners?.[name] &&
        change.row[name] === null &&
        assigned[name] !== null,
    )
  )
    throw forbidden(change.entity, 'update', change.pointer);
  for (const name in assigned) if (change.stored) change.row[name] = change.stored[name];
  assignAll(state, change, assigned);
}

/** A controller's `request.assigned` is an edit of the rows that its route names, even when their body changes nothing. */
export function assignRequested(state: WriteState, addressed: readonly Entry[]): void {
  for (const { change } of addressed) {
    if (!change?.stored || change.fate === 'deleted') continue;
    const forced = state.caller.assigned(change.entity, 'update');
    for (const name in state.caller.requested(change.entity))
      assignAll(state, change, { [name]: forced![name] });
  }
}
