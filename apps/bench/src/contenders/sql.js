import pg from 'pg';
import { PAGE_SIZE } from '../orders/documents.js';
import { checkItem, checkNote, checkOrder, totalOf } from '../orders/rules.js';
import { POOL } from './index.js';

const TIMES = '"createdAt", "updatedAt"';
const ORDER = `id, reference, status, version, ${TIMES}`;
const ITEM = `items.id, "orderId", items.sku, items.quantity, items.price, items.total, ${TIMES}`;
const NOTE = 'notes.id, "itemId", notes.body';

/** The floor: one set-based statement for each table and kind of change, and no row read twice. */
export function open(url) {
  const pool = new pg.Pool({ connectionString: url, max: POOL.size, idleTimeoutMillis: POOL.idleMs });
  const runOn = (client) => async (text, values) => (await client.query(text, values)).rows;

  const inTransaction = (work) => async (document) => {
    const client = await pool.connect();
    try {
      await client.query('BEGIN');
      const order = await work(runOn(client), document);
      await client.query('COMMIT');
      return order;
    } catch (error) {
      await client.query('ROLLBACK');
      throw error;
    } finally {
      client.release();
    }
  };

  return { insert: inTransaction(insert), edit: inTransaction(edit), read: () => read(runOn(pool)) };
}

async function read(run) {
  const orders = await run(`SELECT ${ORDER} FROM orders ORDER BY id LIMIT $1`, [PAGE_SIZE]);
  const { items, notes } = await loadChildren(run, orders);
  return JSON.stringify(nest(orders, items, notes));
}

async function insert(run, document) {
  checkOrder(document);
  const [order] = await run(`INSERT INTO orders (reference, status) VALUES ($1, $2) RETURNING ${ORDER}`, [
    document.reference,
    document.status,
  ]);
  return writeChildren(run, order, document, { items: [], notes: [] });
}

async function edit(run, document) {
  checkOrder(document);
  const [order] = await run(
    `UPDATE orders SET reference = $1, status = $2, version = version + 1, "updatedAt" = now()
     WHERE id = $3 AND version = $4 RETURNING ${ORDER}`,
    [document.reference, document.status, document.id, document.version],
  );
  if (!order) throw new Error('Stale version.');
  return writeChildren(run, order, document, await loadChildren(run, [order]));
}

async function loadChildren(run, orders) {
  const items = await run(`SELECT ${ITEM} FROM items WHERE "orderId" = ANY($1)`, columns(orders, 'id'));
  const notes = await run(`SELECT ${NOTE} FROM notes WHERE "itemId" = ANY($1)`, columns(items, 'id'));
  return { items, notes };
}

async function writeChildren(run, order, document, stored) {
  const runFor = (rows, names, text) => (rows.length > 0 ? run(text, columns(rows, ...names)) : []);

  const items = diff(document.items, stored.items, ['sku', 'quantity', 'price']);
  for (const item of [...items.added, ...items.changed]) {
    checkItem(item);
    Object.assign(item, { orderId: order.id, total: totalOf(item) });
  }
  await runFor(items.removed, ['id'], 'DELETE FROM items WHERE id = ANY($1)');
  const changedItems = await runFor(
    items.changed,
    ['id', 'sku', 'quantity', 'price', 'total'],
    `UPDATE items SET sku = v.sku, quantity = v.quantity, price = v.price, total = v.total, "updatedAt" = now()
     FROM unnest($1::int[], $2::text[], $3::int[], $4::numeric[], $5::numeric[]) v (id, sku, quantity, price, total)
     WHERE items.id = v.id AND items.id = ANY($1) RETURNING ${ITEM}`,
  );
  const addedItems = await runFor(
    items.added,
    ['orderId', 'sku', 'quantity', 'price', 'total'],
    `INSERT INTO items ("orderId", sku, quantity, price, total)
     SELECT * FROM unnest($1::int[], $2::text[], $3::int[], $4::numeric[], $5::numeric[]) RETURNING ${ITEM}`,
  );
  addedItems.forEach(({ id }, index) => (items.added[index].id = id));

  // The notes of a removed item went with it.
  const gone = new Set(items.removed.map(({ id }) => id));
  const notes = diff(
    document.items.flatMap((item) => item.notes.map(({ id, body }) => ({ id, body, itemId: item.id }))),
    stored.notes.filter(({ itemId }) => !gone.has(itemId)),
    ['body'],
  );
  for (const note of [...notes.added, ...notes.changed]) checkNote(note);
  await runFor(notes.removed, ['id'], 'DELETE FROM notes WHERE id = ANY($1)');
  const changedNotes = await runFor(
    notes.changed,
    ['id', 'body'],
    `UPDATE notes SET body = v.body FROM unnest($1::int[], $2::text[]) v (id, body)
     WHERE notes.id = v.id AND notes.id = ANY($1) RETURNING ${NOTE}`,
  );
  const addedNotes = await runFor(
    notes.added,
    ['itemId', 'body'],
    `INSERT INTO notes ("itemId", body) SELECT * FROM unnest($1::int[], $2::text[]) RETURNING ${NOTE}`,
  );

  return nest(
    [order],
    [...items.unchanged, ...changedItems, ...addedItems],
    [...notes.unchanged, ...changedNotes, ...addedNotes],
  )[0];
}

function diff(wanted, stored, names) {
  const unclaimed = new Map(stored.map((row) => [row.id, row]));
  const [added, changed, unchanged] = [[], [], []];
  for (const row of wanted) {
    const old = unclaimed.get(row.id);
    unclaimed.delete(row.id);
    if (!old) added.push(row);
    else if (names.some((name) => row[name] !== old[name])) changed.push(row);
    else unchanged.push(old);
  }
  return { added, changed, unchanged, removed: [...unclaimed.values()] };
}

function nest(orders, items, notes) {
  const itemsOf = new Map(orders.map((order) => [order.id, (order.items = [])]));
  const notesOf = new Map(items.map((item) => [item.id, (item.notes = [])]));
  for (const item of items) itemsOf.get(item.orderId).push(item);
  for (const note of notes) notesOf.get(note.itemId).push(note);
  return orders;
}

const columns = (rows, ...names) => names.map((name) => rows.map((row) => row[name]));
