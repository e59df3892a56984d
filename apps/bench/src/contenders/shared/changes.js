// Comparing a document with its stored rows, for the contenders that leave this to the application.
import { checkItem, checkNote, totalOf } from '../../orders/rules.js';

/** Validates and totals the items that are to be written. */
export function itemChanges(order, document, stored) {
  const changes = diff(
    document.items,
    stored.items,
    (item, old) =>
      item.sku !== old.sku || item.quantity !== old.quantity || Number(item.price) !== Number(old.price),
  );
  for (const item of [...changes.added, ...changes.changed]) {
    checkItem(item);
    Object.assign(item, { orderId: order.id, total: totalOf(item) });
  }
  return changes;
}

/** Gives the added items of the document the keys of `rows`, which their notes need. */
export function takeKeys(added, rows) {
  added.forEach((item, index) => (item.id = rows[index].id));
}

/** Validates the notes that are to be written. Those of a removed item go with it. */
export function noteChanges(document, stored, removedItems) {
  const gone = new Set(keysOf(removedItems));
  const changes = diff(
    document.items.flatMap((item) => item.notes.map(({ id, body }) => ({ id, body, itemId: item.id }))),
    stored.notes.filter(({ itemId }) => !gone.has(itemId)),
    (note, old) => note.body !== old.body,
  );
  for (const note of [...changes.added, ...changes.changed]) checkNote(note);
  return changes;
}

/**
 * Writes the items and then the notes, and gives the whole order. `save(table, changes)` stores the changes
 * of one table, and gives the rows that it `added` and `changed`.
 */
export async function writeByTable(order, document, storedItems, save) {
  const stored = { items: storedItems, notes: storedItems.flatMap(({ notes }) => notes) };
  const items = itemChanges(order, document, stored);
  const savedItems = await save('items', items);
  takeKeys(items.added, savedItems.added);
  const notes = noteChanges(document, stored, items.removed);
  const savedNotes = await save('notes', notes);
  return nest(
    [order],
    [...items.unchanged, ...savedItems.changed, ...savedItems.added],
    [...notes.unchanged, ...savedNotes.changed, ...savedNotes.added],
  )[0];
}

export function nest(orders, items, notes) {
  const itemsOf = new Map(orders.map((order) => [order.id, (order.items = [])]));
  const notesOf = new Map(items.map((item) => [item.id, (item.notes = [])]));
  for (const item of items) itemsOf.get(item.orderId).push(item);
  for (const note of notes) notesOf.get(note.itemId).push(note);
  return orders;
}

export const keysOf = (rows) => rows.map(({ id }) => id);

export const withoutChildren = ({ notes, ...values }) => values;

function diff(wanted, stored, differs) {
  const unclaimed = new Map(stored.map((row) => [row.id, row]));
  const [added, changed, unchanged] = [[], [], []];
  for (const row of wanted) {
    const old = unclaimed.get(row.id);
    unclaimed.delete(row.id);
    if (!old) added.push(row);
    else if (differs(row, old)) changed.push(row);
    else unchanged.push(old);
  }
  return { added, changed, unchanged, removed: [...unclaimed.values()] };
}
