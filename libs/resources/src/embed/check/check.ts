// Check: may this caller make these changes? A check throws or reports a problem, and changes no row. Sequelize's own
// validation runs hooks that may, so `execute/` calls that, and with it the checks of values in this folder.
import type { ChangeSet, CheckedChanges } from '../state/change-set.js';
import type { WriteState } from '../state/write-state.js';
import { authorize } from './authorize.js';
import { checkLargeNumbers } from './check-large-numbers.js';
import { checkLoaded } from './check-loaded.js';
import { checkReferences } from './check-references.js';
import { checkUnwritable } from './check-unwritable.js';

export async function check(state: WriteState, { changes, matches }: ChangeSet): Promise<CheckedChanges> {
  authorize(state, changes);
  await checkReferences(state, changes);
  await checkUnwritable(state, matches.document.unwritable);
  await checkLoaded(state, changes, matches.document.loaded);
  await checkLargeNumbers(state, changes);
  return { changes, matches, checked: true };
}
