import type { Change, Reference } from '../state/change.js';
import { reportNullKey } from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';

/** Points a foreign key at another row. A new target may yet get its key, so `execute/` looks at that one. */
export function referTo(state: WriteState, change: Change, reference: Reference): void {
  const { field, target, targetField } = reference;
  if (target.stored && target.row[targetField.name] === null) reportNullKey(state, change, reference);
  else change.refer(field, target, targetField);
}
