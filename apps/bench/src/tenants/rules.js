// What every contender enforces: by its own validators if it has any, or else by these functions.
export const STATUSES = ['open', 'done'];
export const MAX_TITLE = 200;

export class Invalid extends Error {}

/** The values that a caller may write to a ticket or an invoice. */
export function checkedRow({ title, status, total }) {
  check(typeof title === 'string' && title.length >= 1 && title.length <= MAX_TITLE, 'title');
  check(STATUSES.includes(status), 'status');
  check(Number.isInteger(total) && total >= 0, 'total');
  return { title, status, total };
}

export function checkedLine({ sku, quantity, price }) {
  check(typeof sku === 'string', 'sku');
  check(Number.isInteger(quantity) && quantity >= 1, 'quantity');
  check(Number.isInteger(price), 'price');
  return { sku, quantity, price };
}

function check(holds, name) {
  if (!holds) throw new Invalid(`Invalid ${name}.`);
}
