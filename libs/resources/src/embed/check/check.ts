// Check: may this caller make these changes? A check throws or reports a problem, and changes no row. Sequelize's own
// validation runs hooks that may, so `execute/` calls that, and with it the checks of values in this folder.
import { extend } from '../../collections/extend.js';
import type { ChangeSet, CheckedChanges } from '../state/change-set.js';
import type { WriteState } from '../state/write-state.js';
import { ALSO_FORBIDDEN, authorize, authorizeShifts } from './authorize.js';
import { checkImplied } from './check-implied.js';
import { checkLargeNumbers } from './check-large-numbers.js';
import { checkLoaded } from './check-loaded.js';
import { checkReferences } from './check-references.js';
import { checkSharedChildren } from './check-shared-children.js';
import { checkUnwritable } from './check-unwritable.js';
import { holdPolicies } from './hold-policies.js';

export async function check(state: WriteState, changeSet: ChangeSet): Promise<CheckedChanges> {
  const { changes, matches, shifts, overreaching } = changeSet;
  authorize(state, changes);
  checkImplied(state, matches);
  // A hidden target must get the answer of a missing one before any rule of its own speaks.
  await checkReferences(state, changes, matches);
  authorizeShifts(state, shifts);
  await checkSharedChildren(state, changeSet);
  if (overreaching) throw state.failure('forbidden', overreaching.pointer, ALSO_FORBIDDEN);
  await holdPolicies(state, changeSet);
  await checkUnwritable(state, matches.document.unwritable);
  await checkLoaded(state, changes, matches.document.loaded);
  await checkLargeNumbers(state, changes);
  return extend(changeSet, { checked: true });
}
