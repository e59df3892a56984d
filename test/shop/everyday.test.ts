import { useShop } from './support.js';

const shop = useShop();
const staff = () => shop.as('staff');
const column = (rows, name) => rows.map((row) => row[name]);
const stockOf = async (id) => (await shop.rows('SELECT stock FROM products WHERE id = $1', [id]))[0].stock;

test('the front page leads to the docs', () => shop.as().get('/').expect(302).expect('Location', '/docs'));

test("totals agree with SQL, and cover only a customer's own orders", async () => {
  const path =
    '/orders/aggregate?groupBy[customer]=customer.name&aggregates[orders][count]=true&aggregates[largest][max]=items.quantity&sort=customer';
  const expected = await shop.rows(`
    SELECT c.name AS customer, count(DISTINCT o.id)::int AS orders, max(quantity) AS largest
    FROM orders o JOIN customers c ON c.id = customer_id JOIN items ON order_id = o.id GROUP BY 1 ORDER BY 1`);
  await staff().get(path).expect(200, expected);
  await shop.as('customer:2').get(path).expect(200, [expected[1]]);
  await shop.as().get(path).expect(403);
  const { body } = await staff().get(
    '/customers?aggregates[open][count]=orders&aggregates[open][filter][status]=open&sort=open',
  );
  expect([column(body, 'id'), column(body, 'open')]).toEqual([
    [2, 1],
    [0, 1],
  ]);
});

test('orders download as CSV, and those to ship are a list of their own', async () => {
  const { text } = await shop
    .as('customer:1')
    .get('/orders/export?fields=id,status,customer.name')
    .expect(200);
  expect(text.trim().split('\r\n')).toEqual([
    'id,status,customer.name',
    '1,shipped,First Customer',
    '2,open,First Customer',
  ]);
  expect(
    column((await staff().get('/orders/to-ship').expect('Content-Range', 'items 0-0/1')).body, 'id'),
  ).toEqual([3]);
});

test('a bulk edit is all or nothing, and each row that it changes is audited', async () => {
  const notes = () => shop.rows('SELECT note FROM orders ORDER BY id');
  const before = await notes();
  await shop.as('customer:1').patch('/orders?filter[id][gt]=0').send({ note: 'Hurry' }).expect(403);
  await staff().delete('/orders').expect(400);
  expect([await notes(), (await staff().get('/audit')).body]).toEqual([before, []]);

  await staff().patch('/orders?filter[status]=paid').send({ status: 'shipped' }).expect(200, { count: 1 });
  expect((await staff().get('/audit')).body).toMatchObject([
    {
      actor: 'staff',
      entity: 'Order',
      operation: 'update',
      key: { id: 3 },
      before: { status: 'paid' },
      after: { status: 'shipped' },
    },
  ]);
  await shop.as('customer:1').get('/audit').expect(403);
});

test('twenty buyers of ten cans make ten sales, and an order is paid once', async () => {
  const customer = shop.as('customer:1');
  const order = async (productId) =>
    (await customer.post('/orders').send({ items: [{ productId, quantity: 1 }] })).body.id;
  const pay = async (id) => (await customer.post(`/orders/${id}/payment`)).status;
  const orders = await Promise.all(Array.from({ length: 20 }, () => order(5)));
  expect((await Promise.all(orders.map(pay))).sort()).toEqual([
    ...Array(10).fill(200),
    ...Array(10).fill(422),
  ]);
  expect(await stockOf(5)).toBe(0);
  await staff().delete('/orders?filter[status]=open&filter[id][gt]=3').expect(200, { count: 10 });

  const id = await order(4);
  await shop.as('customer:2').post(`/orders/${id}/payment`).expect(404);
  expect((await Promise.all([pay(id), pay(id)])).sort()).toEqual([200, 409]);
  await staff()
    .patch('/products/4')
    .send({ stock: { increment: 5 } })
    .expect(200);
  expect(await stockOf(4)).toBe(14);
});

test('a guide has a slug for its address, tags by name, and a bin', async () => {
  const guide = {
    slug: 'repotting',
    title: 'Repotting',
    productId: 4,
    tags: [{ name: 'outdoor' }, { name: 'care' }],
  };
  await staff().post('/guides').send(guide).expect(201).expect('Location', '/guides/repotting');
  expect(await shop.rows(`SELECT name FROM tags WHERE name IN ('outdoor', 'care') ORDER BY id`)).toEqual(
    guide.tags,
  );
  const { body } = await shop.as().get('/guides/repotting?include=product').expect(200);
  expect([body.productId, body.product.name, body.editable]).toEqual([undefined, 'Hand trowel', false]);

  await staff().delete('/guides/repotting').expect(204);
  await shop.as().get('/guides?deleted=only').expect(403);
  const bin = await staff().get('/guides?deleted=only').expect('X-List', 'Guide.list');
  expect(bin.body).toMatchObject([{ href: '/guides/repotting', editable: true }]);
  expect((await staff().post('/guides/repotting/restore').expect(200)).body.tags).toHaveLength(2);
  await staff().delete('/guides/repotting/purge').expect(204);
  expect(await shop.rows('SELECT slug FROM guides')).toEqual([{ slug: 'descaling' }]);
});
