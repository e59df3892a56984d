import { anything } from './draft.js';
import { heldRows, isLive } from './rows.js';

/** A row that arrives in a list without being listed gets a position of its own, after any rows that had none. */
export function placeArrivals(draft, after) {
  const lists = draft.schema
    .flatMap(({ relations }) => relations)
    .filter(({ embedded }) => embedded?.position);
  for (const relation of lists) {
    const { position } = relation.embedded;
    const live = (tables, parent) => (parent ? heldRows(tables, relation, parent).filter(isLive) : []);
    for (const parent of draft.tables[relation.source.name]) {
      const rows = live(draft.tables, parent);
      const stayed = live(draft.before, draft.stored(parent)).map((row) => draft.copyOf(row));
      const arrived = rows.filter((row) => !stayed.includes(row));
      const isListed = (row) =>
        draft.orders.some((order) => order.position === position && order.rows.includes(row));
      const isOwn = (value) =>
        value !== null && live(after, parent).filter((row) => row[position] === value).length === 1;
      for (const row of arrived.length > 0 ? rows.filter((one) => !isListed(one)) : []) {
        const [held, stored] = [row[position], draft.stored(row)];
        const mayKeep = stayed.includes(row) || (stored && !isLive(stored));
        if (stayed.includes(row) ? held === null : held === (stored?.[position] ?? null) || held === null)
          row[position] = (value) => isOwn(value) || (mayKeep && value === held);
      }
    }
  }
}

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
