import { platforms } from '../crud/http.js';
import { importWithEsmDependency } from '../crud/import-commonjs.js';
import { useShop } from './support.js';

// Swagger UI needs it on Fastify.
await importWithEsmDependency('@fastify/static', '@fastify/static', 'content-disposition');

describe.each(platforms)('an order on %s', (_, platform) => {
  const shop = useShop(platform);
  const itemsOf = ({ id }) =>
    shop.rows(
      `SELECT i.id, quantity, d.name AS department FROM items i JOIN departments d ON d.id = department_id
       WHERE order_id = $1 ORDER BY i.id`,
      [id],
    );
  const everything = () =>
    Promise.all(
      ['orders', 'items', 'departments'].map((table) => shop.rows(`SELECT * FROM ${table} ORDER BY id`)),
    );

  test('is written, changed, grown and trimmed as one document', async () => {
    const staff = shop.as('staff');
    const { body: order } = await staff
      .post('/orders')
      .send({
        customer: { id: 1 },
        items: [{ quantity: 1, product: { id: 1 }, department: { name: 'Toys' } }],
      })
      .expect(201);
    const [{ id: first, department: toys }] = order.items;
    expect(await itemsOf(order)).toEqual([{ id: first, quantity: 1, department: 'Toys' }]);

    const { body: changed } = await staff
      .put(`/orders/${order.id}`)
      .send({ items: [{ id: first, quantity: 2, department: { name: 'Books' } }] })
      .expect(200);
    expect(await itemsOf(order)).toEqual([{ id: first, quantity: 2, department: 'Books' }]);

    // This route writes items only, so the department's name is ignored.
    const { body: grown } = await staff
      .put(`/admin/orders/${order.id}`)
      .query({ embed: '["items.department"]' })
      .send({
        items: [
          { id: first },
          { quantity: 3, product: { id: 2 }, department: { id: toys.id, name: 'Games' } },
        ],
      })
      .expect(200);
    const second = grown.items[1].id;
    expect(grown.items.map(({ department }) => department.name)).toEqual(['Books', 'Toys']);
    expect(await itemsOf(order)).toEqual([
      { id: first, quantity: 2, department: 'Books' },
      { id: second, quantity: 3, department: 'Toys' },
    ]);

    await staff
      .put(`/admin/orders/${order.id}`)
      .send({ items: [{ id: second, department: { id: changed.items[0].department.id } }] })
      .expect(200);
    expect(await itemsOf(order)).toEqual([{ id: second, quantity: 3, department: 'Books' }]);
    const departments = await shop.rows('SELECT name FROM departments ORDER BY name');
    expect(departments.map(({ name }) => name)).toEqual(['Books', 'Garden', 'Kitchen', 'Toys']);
  });

  test('is refused whole when its third item is invalid', async () => {
    const before = await everything();
    const items = [1, 2, 0].map((quantity) => ({ quantity, productId: 1, department: { name: 'Music' } }));

    const { body } = await shop
      .as('staff')
      .post('/orders')
      .send({ customerId: 1, items })
      .expect(422)
      .expect('Content-Type', /^application\/problem\+json/);

    expect(body.errors.map(({ pointer }) => pointer)).toEqual(['/items/2/quantity']);
    expect(await everything()).toEqual(before);
  });
});
