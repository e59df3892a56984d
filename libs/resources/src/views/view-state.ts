import { markerOf } from './marker.js';
import type { StoredView } from './stored-views.js';
import type { ViewDefinition } from './view-definition.js';

/** An `outdated` view answers to its definition, but in an earlier format, or without triggers on a new partition. */
export type ViewState = 'current' | 'outdated' | 'changed' | 'missing' | 'unmanaged';

export function stateOf(definition: ViewDefinition, stored: StoredView | undefined): ViewState {
  if (!stored) return 'missing';
  if (!stored.managed) return 'unmanaged';
  if (stored.coverage === 'broken') return 'changed';
  if (definition.earlierMarkers.includes(stored.comment!)) return 'outdated';
  // The text of `SELECT *` stays the same when its table gains a column.
  const isSame = stored.comment === markerOf(definition) && missingColumns(definition, stored).length === 0;
  if (!isSame) return 'changed';
  return stored.coverage === 'lacks partitions' ? 'outdated' : 'current';
}

export function missingColumns({ columns }: ViewDefinition, stored: StoredView): string[] {
  return columns.filter((column) => !stored.columns.includes(column));
}
