import type { Field } from '../../catalog/entity.js';
import { NONE } from '../../collections/lists.js';
import type { Change } from '../state/change.js';
import { isEmbedded, isOrIsPartOf, loadOwners, owningRelations } from '../state/owners.js';
import type { WriteState } from '../state/write-state.js';

/**
 * The rows that are hidden by their parent: they have no policy of their own, and the nearest one above them keeps the
 * caller out. Naming one in a list must get the answer of a missing row. `field` is the key that the list would set:
 * the parent under that key decides, and without one, those whose documents the row is part of.
 */
export async function hiddenByParents(
  state: WriteState,
  rows: readonly Change[],
  field?: Field,
  seen = new Set<Change>(),
): Promise<Set<Change>> {
  const { caller } = state;
  const hidden = new Set<Change>();
  const entity = rows[0]?.entity;
  if (!entity || caller.hasScope(entity)) return hidden;
  for (const row of rows) seen.add(row);
  const unattached = rows.filter(({ stored }) => !field || stored![field.name] === null);

  for (const relation of owningRelations(entity)) {
    if (relation.kind !== 'owned') continue;
    const judged = relation.targetField === field ? rows : isEmbedded(relation) ? unattached : NONE;
    if (!isOrIsPartOf(relation.source, (above) => caller.hasScope(above))) continue;
    const ownerOf = await loadOwners(
      state,
      relation,
      judged.map(({ stored }) => stored!),
    );
    const owners = new Set(judged.flatMap(({ stored }) => ownerOf(stored!) ?? []));
    const hiddenAbove = await hiddenByParents(
      state,
      [...owners].filter((owner) => !seen.has(owner)),
      undefined,
      seen,
    );
    for (const row of judged) {
      const owner = ownerOf(row.stored!);
      if (owner && (!owner.rights.read || hiddenAbove.has(owner))) hidden.add(row);
    }
  }
  return hidden;
}
