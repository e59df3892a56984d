import pg from 'pg';
import { PAGE_SIZE } from '../orders/documents.js';
import { checkOrder } from '../orders/rules.js';
import { POOL } from './index.js';
import { itemChanges, nest, noteChanges, takeKeys } from './shared/changes.js';

const TIMES = '"createdAt", "updatedAt"';
const ORDER = `id, reference, status, version, ${TIMES}`;
const ITEM = `items.id, "orderId", items.sku, items.quantity, items.price, items.total, ${TIMES}`;
const NOTE = 'notes.id, "itemId", notes.body';

const FIRST_ORDERS = 'FROM orders ORDER BY id LIMIT $1';

/**
 * The floor: one set-based statement for each table and kind of change, and no row read twice.
 * The driver's pipeline mode sends a statement at once, so those in one `Promise.all` share a round trip.
 */
export function open(url) {
  const pool = new pg.Pool({
    connectionString: url,
    max: POOL.size,
    idleTimeoutMillis: POOL.idleMs,
    pipeline: true,
  });

  const connected = (work) => async (input) => {
    const client = await pool.connect();
    try {
      return await work(async (text, values) => (await client.query(text, values)).rows, input);
    } catch (error) {
      await client.query('ROLLBACK');
      throw error;
    } finally {
      client.release();
    }
  };

  return Object.fromEntries(
    Object.entries({ get, page, insertRow, updateRow, insert, edit }).map(([name, work]) => [
      name,
      connected(work),
    ]),
  );
}

async function get(run, id) {
  const [orders, { items, notes }] = await Promise.all([
    run(`SELECT ${ORDER} FROM orders WHERE id = $1`, [id]),
    loadChildren(run, '$1', id),
  ]);
  return JSON.stringify(nest(orders, items, notes)[0]);
}

async function page(run) {
  const [orders, { items, notes }] = await Promise.all([
    run(`SELECT ${ORDER} ${FIRST_ORDERS}`, [PAGE_SIZE]),
    loadChildren(run, `ANY(ARRAY(SELECT id ${FIRST_ORDERS}))`, PAGE_SIZE),
  ]);
  return JSON.stringify(nest(orders, items, notes));
}

async function insertRow(run, { reference, status }) {
  checkOrder({ reference, status });
  const [order] = await run(`INSERT INTO orders (reference, status) VALUES ($1, $2) RETURNING ${ORDER}`, [
    reference,
    status,
  ]);
  return order;
}

async function updateRow(run, { id, version, reference, status }) {
  checkOrder({ reference, status });
  const [order] = await run(
    `UPDATE orders SET reference = $1, status = $2, version = version + 1, "updatedAt" = now()
     WHERE id = $3 AND version = $4 RETURNING ${ORDER}`,
    [reference, status, id, version],
  );
  if (!order) throw new Error('Stale version.');
  return order;
}

async function insert(run, document) {
  const [, order, keys] = await Promise.all([
    run('BEGIN'),
    insertRow(run, document),
    drawKeys(run, document),
  ]);
  return writeAndCommit(run, order, document, { items: [], notes: [] }, keys);
}

async function edit(run, document) {
  const [, order, stored, keys] = await Promise.all([
    run('BEGIN'),
    updateRow(run, document),
    loadChildren(run, '$1', document.id),
    drawKeys(run, document),
  ]);
  return writeAndCommit(run, order, document, stored, keys);
}

async function loadChildren(run, orderKeys, value) {
  const ofOrders = `FROM items WHERE "orderId" = ${orderKeys}`;
  const [items, notes] = await Promise.all([
    run(`SELECT ${ITEM} ${ofOrders}`, [value]),
    run(`SELECT ${NOTE} FROM notes WHERE "itemId" = ANY(ARRAY(SELECT id ${ofOrders}))`, [value]),
  ]);
  return { items, notes };
}

function drawKeys(run, { items }) {
  const { length } = items.filter(({ id }) => id === undefined);
  return run(`SELECT nextval('items_id_seq')::int AS id FROM generate_series(1, $1)`, [length]);
}

async function writeAndCommit(run, order, document, stored, keys) {
  const items = itemChanges(order, document, stored);
  takeKeys(items.added, keys);
  const notes = noteChanges(document, stored, items.removed);

  const columns = (rows, names) => names.map((name) => rows.map((row) => row[name]));
  const runFor = (rows, names, text) => (rows.length > 0 ? run(text, columns(rows, names)) : []);
  const [, changedItems, addedItems, , changedNotes, addedNotes] = await Promise.all([
    runFor(items.removed, ['id'], 'DELETE FROM items WHERE id = ANY($1)'),
    runFor(
      items.changed,
      ['id', 'sku', 'quantity', 'price', 'total'],
      `UPDATE items SET sku = v.sku, quantity = v.quantity, price = v.price, total = v.total, "updatedAt" = now()
       FROM unnest($1::int[], $2::text[], $3::int[], $4::numeric[], $5::numeric[]) v (id, sku, quantity, price, total)
       WHERE items.id = v.id AND items.id = ANY($1) RETURNING ${ITEM}`,
    ),
    runFor(
      items.added,
      ['id', 'orderId', 'sku', 'quantity', 'price', 'total'],
      `INSERT INTO items (id, "orderId", sku, quantity, price, total)
       SELECT * FROM unnest($1::int[], $2::int[], $3::text[], $4::int[], $5::numeric[], $6::numeric[])
       RETURNING ${ITEM}`,
    ),
    runFor(notes.removed, ['id'], 'DELETE FROM notes WHERE id = ANY($1)'),
    runFor(
      notes.changed,
      ['id', 'body'],
      `UPDATE notes SET body = v.body FROM unnest($1::int[], $2::text[]) v (id, body)
       WHERE notes.id = v.id AND notes.id = ANY($1) RETURNING ${NOTE}`,
    ),
    runFor(
      notes.added,
      ['itemId', 'body'],
      `INSERT INTO notes ("itemId", body) SELECT * FROM unnest($1::int[], $2::text[]) RETURNING ${NOTE}`,
    ),
    run('COMMIT'),
  ]);

  return nest(
    [order],
    [...items.unchanged, ...changedItems, ...addedItems],
    [...notes.unchanged, ...changedNotes, ...addedNotes],
  )[0];
}
