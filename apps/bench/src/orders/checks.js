import { inspect, isDeepStrictEqual } from 'node:util';
import { totalOf } from './rules.js';
import { sorted, writtenOrders } from './stored-orders.js';

/** Checks that the tables hold what `document` says and that `returned` is what they hold. Gives the stored order. */
export async function checkWrite(database, { name, document, before, returned }) {
  const orders = await writtenOrders(database);
  assertSame(`${name} stored other data`, orders.length, 1, '/length');
  const [stored] = orders;
  assertSame(`${name} stored other data`, effectOf(stored, before), intendedEffect(document, before));
  assertSame(`${name} returned other data`, comparable({ items: [], ...returned }), comparable(stored));
  return stored;
}

/** Checks JSON text, of one order or a list, against the stored graph. */
export function checkText(name, text, expected) {
  const all = (value) => (Array.isArray(value) ? value.map(comparable) : comparable(value));
  assertSame(`${name} returned other data`, all(JSON.parse(text)), all(expected));
}

export function assertSame(complaint, actual, expected, path = '') {
  if (isDeepStrictEqual(actual, expected)) return;
  if (actual instanceof Object && expected instanceof Object)
    for (const key of Object.keys({ ...expected, ...actual }))
      assertSame(complaint, actual[key], expected[key], `${path}/${key}`);
  throw new Error(`${complaint} at ${path || '/'}: ${inspect(actual)}, not ${inspect(expected)}.`);
}

/** New keys and times differ from run to run. What counts is which rows kept theirs. */
function effectOf(stored, before) {
  const oldItems = byId(before?.items);
  const oldNotes = byId(before?.items.flatMap(({ notes }) => notes));
  return {
    id: before?.id && stored.id,
    reference: stored.reference,
    status: stored.status,
    version: stored.version,
    written: stored.updatedAt !== before?.updatedAt,
    items: stored.items.map(({ id, sku, quantity, price, total, updatedAt, notes }) => ({
      id: oldItems.get(id)?.id,
      sku,
      quantity,
      price,
      total,
      written: updatedAt !== oldItems.get(id)?.updatedAt,
      notes: notes.map(({ id, body }) => ({ id: oldNotes.get(id)?.id, body })),
    })),
  };
}

function intendedEffect({ id, reference, status, items = [] }, before) {
  const oldItems = byId(before?.items);
  return {
    id,
    reference,
    status,
    version: (before?.version ?? 0) + 1,
    written: true,
    items: items.map((item) => ({
      id: item.id,
      ...item,
      total: totalOf(item),
      written: item.quantity !== oldItems.get(item.id)?.quantity,
      notes: item.notes.map(({ id, body }) => ({ id, body })),
    })),
  };
}

const byId = (rows = []) => new Map(rows.map((row) => [row.id, row]));

/** Contenders differ in whether a child names the parent that it is nested in, and in a decimal's trailing zeros. */
function comparable(order) {
  const trimmed = (decimal) => decimal.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '');
  const items = sorted(order).items.map(({ orderId, order, ...item }) => ({
    ...item,
    price: trimmed(item.price),
    total: trimmed(item.total),
    notes: item.notes.map(({ itemId, item, ...note }) => note),
  }));
  return { ...order, items };
}
