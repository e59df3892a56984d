import { anything } from './draft.js';
import { heldRows, isLive } from './rows.js';

/** Numbers a list: `stored` and `wanted` are its children or links, in their old and their new order. */
export function arrange(draft, { relation, parent, stored, wanted, isPartial, isAmbiguous }) {
  const { position, orphans } = relation.embedded ?? {};
  if (!position) return;
  if (stored.length === wanted.length && stored.every((row, index) => row === wanted[index])) return;
  const entity = relation.through ?? relation.target;

  if (isPartial) {
    const last = Math.max(-1, ...stored.map((row) => draft.stored(row)[position] ?? -1));
    for (const row of wanted) if (!stored.includes(row)) row[position] = (value) => value > last;
    return;
  }
  const held = draft.stored(parent)
    ? heldRows(draft.before, relation, draft.stored(parent)).filter(isLive)
    : [];
  const hasUnlisted =
    held.length > stored.length || (orphans === 'keep' && stored.some((row) => !wanted.includes(row)));
  wanted.forEach((row, index) => {
    draft.set(entity, row, { [position]: isAmbiguous || hasUnlisted ? anything : index });
  });
  if (!isAmbiguous) draft.orders.push({ entity, position, rows: wanted });
}
