/** The orders of one page, in the everyday, HTTP and serializer workloads. */
export const PAGE_SIZE = 50;

/** The items of an everyday order. */
export const EVERYDAY_SIZE = 10;

/** An order's own row, without items. */
export const newRow = () => ({ reference: 'Order of none', status: 'draft' });

export const editedRow = ({ id, version, reference }) => ({ id, version, reference, status: 'placed' });

/** An order of `size` items with two notes each. */
export function newOrder(size) {
  return { reference: `Order of ${size}`, status: 'draft', items: newItems(0, size) };
}

/** The whole document, as a form sends it back: a third of the items changed, a tenth removed, a tenth added. */
export function editedOrder({ items, ...order }) {
  const edited = items.map(({ id, sku, quantity, price, notes }, index) => {
    const changes = index % 3 === 0;
    return {
      id,
      sku,
      quantity: changes ? quantity + 1 : quantity,
      price,
      notes: notes.map(({ id, body }, at) => ({ id, body: changes && at === 0 ? `${body}, edited` : body })),
    };
  });
  // Three of every thirty go, none of them a changed one.
  const kept = edited.filter((_, index) => ![1, 11, 22].includes(index % 30));
  return { ...editedRow(order), items: [...kept, ...newItems(items.length, items.length / 10)] };
}

function newItems(first, count) {
  return Array.from({ length: count }, (_, offset) => {
    const number = first + offset;
    return {
      sku: `SKU-${String(number).padStart(6, '0')}`,
      quantity: 1 + (number % 7),
      price: (1.25 + (number % 90)).toFixed(2),
      notes: [1, 2].map((note) => ({ body: `Note ${note} on item ${number}` })),
    };
  });
}
