// What every contender enforces and computes: by its own validators if it has any, or else by these functions.
export const STATUSES = ['draft', 'placed'];
export const SKU = /^SKU-\d{6}$/;
export const MAX_TEXT = 200;

/** The per-row hook stores this on each item that is inserted or changed. */
export const totalOf = ({ quantity, price }) => (quantity * Number(price)).toFixed(2);

export function checkOrder({ reference, status }) {
  check(isText(reference), 'reference');
  check(STATUSES.includes(status), 'status');
}

export function checkItem({ sku, quantity }) {
  check(SKU.test(sku), 'sku');
  check(quantity >= 1, 'quantity');
}

export function checkNote({ body }) {
  check(isText(body), 'body');
}

const isText = (value) => typeof value === 'string' && value.length >= 1 && value.length <= MAX_TEXT;

function check(holds, name) {
  if (!holds) throw new Error(`Invalid ${name}.`);
}
