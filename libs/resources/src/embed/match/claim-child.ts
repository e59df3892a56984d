import type { OwnedRelation } from '../../catalog/entity.js';
import { append } from '../../collections/lists.js';
import type { Change } from '../state/change.js';
import type { Entry } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';

/** Makes an entry's row part of `parent`, unless the document has put it elsewhere or above that parent. */
export function claim(
  state: WriteState,
  { sourceField, targetField }: OwnedRelation,
  entry: Entry,
  parent: Change,
): void {
  const child = entry.change!;
  const earlier = child.owners.find(({ field }) => field === targetField);
  if (child.entity === parent.entity && isWithin(parent, child, targetField)) {
    state.report(entry.pointer, 'cycle', `A ${child.entity.name} cannot be its own descendant.`);
  } else if (!earlier) {
    child.owners = append(child.owners, { field: targetField, target: parent, targetField: sourceField });
  } else if (earlier.target !== parent) {
    state.report(
      entry.pointer,
      'duplicate_key',
      `The same ${child.entity.name} is already at ${child.pointer}.`,
    );
  }
}

function isWithin(row: Change, ancestor: Change, field: OwnedRelation['targetField']): boolean {
  if (row === ancestor) return true;
  const owner = row.owners.find((link) => link.field === field);
  return owner !== undefined && isWithin(owner.target, ancestor, field);
}
