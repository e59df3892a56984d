import { setTimeout } from 'node:timers/promises';
import { Refusal } from '../harness/contender-process.js';
import { assertSame, checkWrite } from '../orders/checks.js';
import { editedOrder, editedRow, newOrder, newRow } from '../orders/documents.js';
import { removeWritten, writtenOrders } from '../orders/stored-orders.js';

const ROW_FAULTS = {
  'a stale version': (order) => order.version--,
  'an empty reference': (order) => (order.reference = ''),
  'an unknown status': (order) => (order.status = 'lost'),
};

const ORDER_FAULTS = {
  ...ROW_FAULTS,
  'a quantity of zero': (order) => (order.items[0].quantity = 0),
  'a malformed SKU': (order) => (order.items.at(-1).sku = 'none'),
  'an empty note': (order) => (order.items.at(-1).notes[1].body = ''),
};

// A subject is what gets written: the contender's two methods, their documents, and ways to spoil the edit.
export const ONE_ROW = {
  insert: 'insertRow',
  edit: 'updateRow',
  create: newRow,
  change: editedRow,
  faults: ROW_FAULTS,
};

export const orderOf = (size) => ({
  insert: 'insert',
  edit: 'edit',
  create: () => newOrder(size),
  change: editedOrder,
  faults: ORDER_FAULTS,
});

export const sizeTitle = (size) => `N = ${size.toLocaleString('en')}`;

/**
 * Inserts the subject, edits it and removes it, checking each write.
 * Gives what `probe`, which is `time`, `weigh` or `count`, measured of the insert and of the edit.
 */
export async function insertThenEdit(database, contender, subject, probe) {
  try {
    const { value, stored } = await checked(database, contender, probe, subject.insert, subject.create());
    const edit = await checked(database, contender, probe, subject.edit, subject.change(stored), stored);
    return [value, edit.value];
  } finally {
    await removeWritten(database);
  }
}

/** Shows that validation, the version check and the transaction are on: each bad edit fails and changes nothing. */
export async function checkRefusals(database, contender, { insert, edit, create, change, faults }) {
  const { stored } = await checked(database, contender, 'time', insert, create());
  for (const [fault, spoil] of Object.entries(faults)) {
    const document = change(stored);
    spoil(document);
    const outcome = await contender.time(edit, document).catch((error) => error);
    if (!(outcome instanceof Error)) throw new Error(`${contender.name} accepted ${fault}.`);
    if (!(outcome instanceof Refusal)) throw outcome;
    assertSame(`${contender.name} kept part of an edit with ${fault}`, await writtenOrders(database), [
      stored,
    ]);
  }
  // The faults were the cause: without them the edit passes.
  await checked(database, contender, 'time', edit, change(stored), stored);
  await removeWritten(database);
}

async function checked(database, contender, probe, operation, document, before) {
  // An edit in the millisecond of the insert would leave `updatedAt` as it was.
  if (before && Date.now() <= Date.parse(before.updatedAt) + 1) await setTimeout(2);
  const { value, result } = await contender[probe](operation, document);
  const name = `${contender.name} (${operation})`;
  return { value, stored: await checkWrite(database, { name, document, before, returned: result }) };
}
