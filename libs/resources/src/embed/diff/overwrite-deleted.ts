import { groupBy } from '../../collections/group-by.js';
import { type Change, nextVersion } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { deleteDescendants } from './cascade.js';

/** A new row in the place of a soft-deleted one has that row's key, and none of the rows that it owned. */
export async function overwriteDeleted(state: WriteState, changes: readonly Change[]): Promise<void> {
  const overwriting = changes.filter(({ overwrites }) => overwrites);
  for (const [entity, group] of groupBy(overwriting, (change) => change.entity)) {
    for (const change of group) {
      const former = change.overwrites!;
      former.origin = former.overwrittenBy = change;
      for (const { name } of entity.key) change.row[name] = former.stored![name];
      // An ETag of the former row must not fit the new one.
      if (entity.version) change.row[entity.version.name] = nextVersion(entity.version, former.stored!);
    }
    await deleteDescendants(
      state,
      group.map(({ overwrites }) => overwrites!),
      entity.embedded,
      false,
    );
  }
}
