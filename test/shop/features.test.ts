import { setTimeout as pause } from 'node:timers/promises';
import { useShop } from './support.js';

const shop = useShop();
const bodyOf = async (role, path) => (await shop.as(role).get(path).expect(200)).body;
const column = (rows, name) => rows.map((row) => row[name]);
const placeOrder = async (role, values = {}) => {
  const items = [{ quantity: 1, productId: 3, department: { name: 'Kitchen' } }];
  return shop
    .as(role)
    .post('/orders')
    .send({ items, ...values })
    .expect(201);
};

test('guests browse products without their cost, and nothing of the orders', async () => {
  expect(await bodyOf('staff', '/products/1')).toMatchObject({ name: 'Steel kettle', cost: '21.50' });
  expect(await bodyOf(undefined, '/products/1')).not.toHaveProperty('cost');
  await shop.as().get('/products?sort=cost').expect(400);
  await shop.as().patch('/products/1').send({ price: 1 }).expect(403);
  for (const path of ['/orders', '/admin/orders', '/customers', '/sales-summary'])
    await shop.as().get(path).expect(403);
  await shop.as('manager').get('/products').expect(401);
  expect(await shop.rows('SELECT price FROM products WHERE id = 1')).toEqual([{ price: '39.00' }]);
});

test('customers reach only their own orders, and change only the open ones', async () => {
  const stored = () => shop.rows('SELECT * FROM orders o JOIN items i ON order_id = o.id ORDER BY i.id');
  const before = await stored();
  const orders = await bodyOf('customer:2', '/orders');
  expect(column(orders, 'id')).toEqual([3]);
  expect(orders[0]).not.toHaveProperty('staffNote');

  await shop.as('customer:2').get('/customers/1/orders').expect(404);
  await shop.as('customer:2').post('/orders/2/items').send({ quantity: 1, productId: 1 }).expect(404);
  await shop.as('customer:2').post('/orders/3/items').send({ quantity: 1, productId: 1 }).expect(403);
  await shop.as('customer:1').patch('/orders/2').send({ status: 'paid' }).expect(403);
  await shop
    .as('customer:1')
    .patch('/orders/2')
    .send({ items: [{ id: 4, quantity: 9 }] })
    .expect(404);
  expect(await stored()).toEqual(before);
});

test('customers order in their own name, from the departments that exist', async () => {
  const { body } = await placeOrder('customer:1', { customerId: 2 });
  expect(await shop.rows('SELECT customer_id, status FROM orders WHERE id = $1', [body.id])).toEqual([
    { customer_id: 1, status: 'open' },
  ]);

  const items = [{ quantity: 1, productId: 3, department: { name: 'Invented' } }];
  await shop.as('customer:1').post('/orders').send({ items }).expect(403);
  expect(await shop.rows(`SELECT id FROM departments WHERE name = 'Invented'`)).toEqual([]);
});

test('adding an item through its own route makes the order’s ETag stale', async () => {
  const customer = shop.as('customer:1');
  const { body, headers } = await placeOrder('customer:1');
  await customer.post(`${headers.location}/items`).send({ quantity: 2, productId: 1 }).expect(201);

  await customer.patch(headers.location).set('If-Match', headers.etag).send({ items: [] }).expect(412);
  const items = () => shop.rows('SELECT quantity FROM items WHERE order_id = $1 ORDER BY id', [body.id]);
  expect(await items()).toEqual([{ quantity: 1 }, { quantity: 2 }]);

  const { etag } = (await customer.get(headers.location)).headers;
  await customer.patch(headers.location).set('If-Match', etag).send({ items: [] }).expect(200);
  expect(await items()).toEqual([]);
});

test('search ranks a name above a description, and reads tags and accents', async () => {
  const found = async (words) => column(await bodyOf(undefined, `/products?q=${words}`), 'name');
  expect(await found('kettles')).toEqual(['Steel kettle', 'Glass teapot']);
  expect(await found('coffee')).toEqual(['Café mug']);
  expect(await found('cafe')).toEqual(['Café mug']);
});

test('the sales summary is read-only, and follows the orders', async () => {
  const best = async () => (await bodyOf('staff', '/sales-summary?sort=-revenue&limit=1'))[0];
  expect(await best()).toEqual({ productId: 1, name: 'Steel kettle', units: 2, revenue: '78.00' });
  await shop.as('staff').post('/sales-summary').send({}).expect(404);

  await placeOrder('staff', { customerId: 1, status: 'paid', items: [{ quantity: 10, productId: 3 }] });
  for (let tries = 0; tries < 500 && (await best()).productId === 1; tries++) await pause(50);
  expect(await best()).toEqual({ productId: 3, name: 'Café mug', units: 14, revenue: '138.60' });
});

test('a restart keeps the data and does not seed again', async () => {
  await shop.as('staff').patch('/products/5').send({ name: 'Zinc can' }).expect(200);
  const before = await shop.rows('SELECT * FROM products ORDER BY id');
  await shop.restart();
  expect(await shop.rows('SELECT * FROM products ORDER BY id')).toEqual(before);
  expect(await bodyOf(undefined, '/products/5')).toMatchObject({ name: 'Zinc can' });
});
