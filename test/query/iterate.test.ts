import { QueryService } from 'nestjs-sequelize-resources';
import { failure, useApp } from '../support/app.js';
import { Customer, Order, seedStore, staff } from './store.js';

const limits = { rowsPerRead: 3000, responseBytes: 3_000_000 };
const t = useApp({ entities: [Order], resources: { limits } });
let query;
beforeEach(async () => {
  query = t.get(QueryService);
  await seedStore(t);
  await t.rows(`
    INSERT INTO orders (shop, "customerId", total, "createdAt") SELECT 1 + n % 2, 1 + n % 3, n % 7, now() FROM generate_series(1, 5000) n;
    INSERT INTO items ("orderId", quantity) SELECT id, n FROM orders, generate_series(1, 3) n;
    CREATE INDEX IF NOT EXISTS by_order ON items ("orderId");
    ANALYZE`);
});

async function all(rows) {
  const list = [];
  for await (const row of rows) list.push(row);
  return list;
}
const openTransactions = async () =>
  (
    await t.rows(
      `SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle in transaction'`,
    )
  ).length;
async function expectConnectionFree() {
  while (t.sequelize.connectionManager.pool.using > 0) await new Promise(setImmediate);
  expect(await openTransactions()).toBe(0);
}

test('gives every row with its includes, past the limits of one read', async () => {
  const asked = { include: ['items', 'customer'], counts: ['labels'], sort: ['-total'] };
  const rows = await all(query.iterate(Order, asked, staff));
  const stored =
    await t.rows(`SELECT id, ARRAY(SELECT id FROM items WHERE "orderId" = o.id ORDER BY id) AS items
    FROM orders o WHERE shop = 1 AND "deletedAt" IS NULL ORDER BY total DESC, id`);
  expect(rows.map(({ id, items }) => ({ id, items: items.map((item) => item.id) }))).toEqual(stored);
  const range = { ...asked, limit: 40, offset: 3 };
  expect(await all(query.iterate(Order, range, staff))).toEqual(await query.find(Order, range, staff));
  await expectConnectionFree();
});

test('sees one snapshot', async () => {
  let count = 0;
  for await (const { items } of query.iterate(Order, { include: ['items'] })) {
    if (count === 0) await t.rows('DELETE FROM items');
    count += items.length;
  }
  expect(count).toBe(5005 * 3 + 5);
});

test('fetches fewer rows where they turn wide', async () => {
  await t.rows(`UPDATE orders SET note = repeat('x', 1000000) WHERE id BETWEEN 1500 AND 1509`);
  let count = 0;
  const sent = await t.statements(async () => (count = (await all(query.iterate(Order))).length));
  const strides = sent.flatMap((text) => /^FETCH (\d+)/.exec(text)?.[1] ?? []);
  expect([count, [...new Set(strides)], strides.length < 70]).toEqual([5005, ['1', '1000', '30'], true]);
});

test('frees its connection when it is left early, or fails', async () => {
  for await (const order of query.iterate(Order)) if (order.id === 2) break;
  await expectConnectionFree();
  await t.rows(`INSERT INTO items ("orderId") SELECT 2 FROM generate_series(1, 3000)`);
  expect(await failure(all(query.iterate(Order, { include: ['items'] })))).toMatchObject({
    code: 'limit_exceeded',
  });
  await expectConnectionFree();
});

test("shares the caller's transaction, and leaves no cursor in it", async () => {
  await t.sequelize.transaction(async (transaction) => {
    await Customer.create({ name: 'new' }, { transaction });
    const seen = [];
    for await (const customer of query.iterate(Customer, {}, { transaction, plain: false })) {
      seen.push(customer.name);
      for await (const order of query.iterate(Order, {}, { transaction })) if (order) break;
      await customer.update({ age: 1 }, { transaction });
    }
    expect(seen).toEqual(['ann', 'bob', 'cy', 'new']);
    expect(
      await t.sequelize.query(`SELECT name FROM pg_cursors WHERE name <> ''`, {
        transaction,
        type: 'SELECT',
      }),
    ).toEqual([]);
  });
});
