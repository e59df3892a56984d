import { Refusal } from '../harness/contender-process.js';
import { assertSame, checkWrite } from '../orders/checks.js';
import { editedOrder, newOrder } from '../orders/documents.js';
import { removeWritten, writtenOrders } from '../orders/stored-orders.js';

export const OPERATIONS = ['insert', 'edit'];

export const sizeTitle = (size) => `N = ${size.toLocaleString('en')}`;

/** Inserts an order, edits it and removes it, checking each write. `probe` is `time`, `weigh` or `count`. */
export async function insertThenEdit(database, contender, size, probe) {
  try {
    const insert = await checked(database, contender, probe, 'insert', newOrder(size));
    const edit = await checked(database, contender, probe, 'edit', editedOrder(insert.stored), insert.stored);
    return { insert: insert.value, edit: edit.value };
  } finally {
    await removeWritten(database);
  }
}

/** Shows that validation, the version check and the transaction are on: each bad edit fails and changes nothing. */
export async function checkRefusals(database, contender) {
  const { stored } = await checked(database, contender, 'time', 'insert', newOrder(10));
  const faults = {
    'a stale version': (order) => order.version--,
    'an empty reference': (order) => (order.reference = ''),
    'an unknown status': (order) => (order.status = 'lost'),
    'a quantity of zero': (order) => (order.items[0].quantity = 0),
    'a malformed SKU': (order) => (order.items.at(-1).sku = 'none'),
    'an empty note': (order) => (order.items.at(-1).notes[1].body = ''),
  };
  for (const [fault, spoil] of Object.entries(faults)) {
    const document = editedOrder(stored);
    spoil(document);
    const outcome = await contender.time('edit', document).catch((error) => error);
    if (!(outcome instanceof Error)) throw new Error(`${contender.name} accepted ${fault}.`);
    if (!(outcome instanceof Refusal)) throw outcome;
    assertSame(`${contender.name} kept part of an edit with ${fault}`, await writtenOrders(database), [
      stored,
    ]);
  }
  // The faults were the cause: without them the edit passes.
  await checked(database, contender, 'time', 'edit', editedOrder(stored), stored);
  await removeWritten(database);
}

async function checked(database, contender, probe, operation, document, before) {
  const { value, result } = await contender[probe](operation, document);
  const name = `${contender.name} (${operation})`;
  return { value, stored: await checkWrite(database, { name, document, before, returned: result }) };
}
