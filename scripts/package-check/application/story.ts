import { strict as assert } from 'node:assert';
import type { Problem } from 'nestjs-sequelize-resources';
import { QueryTypes, type Sequelize } from 'sequelize';
import type { Client } from './clients.js';

/** Takes an order through four writes and one refusal, and checks the stored rows after each. */
export async function tellStory(client: Client, sequelize: Sequelize): Promise<void> {
  const stored = async (text: string) =>
    (await sequelize.query(text, { type: QueryTypes.SELECT })).map((row) => Object.values(row).join(' '));
  const items = () =>
    stored('SELECT i.id, quantity, name FROM items i JOIN departments d ON d.id = "departmentId" ORDER BY 1');
  await sequelize.query('TRUNCATE orders, items, departments RESTART IDENTITY');

  const order = await client.insert({ items: [{ quantity: 1, department: { name: 'Toys' } }] });
  const [first] = order.items;
  assert.deepEqual(await items(), ['1 1 Toys']);

  const changed = await client.update(order.id, {
    items: [{ id: first.id, quantity: 2, department: { name: 'Books' } }],
  });
  assert.deepEqual(await items(), ['1 2 Books']);

  const [toys, books] = [first.department, changed.items[0].department];
  const grown = await client.updateItems(order.id, {
    items: [{ id: first.id }, { quantity: 3, department: { id: toys.id } }],
  });
  assert.deepEqual(
    grown.items.map((item) => item.department.name),
    ['Books', 'Toys'],
  );
  assert.deepEqual(await items(), ['1 2 Books', '2 3 Toys']);

  await client.updateItems(order.id, { items: [{ id: grown.items[1].id, department: { id: books.id } }] });
  assert.deepEqual(await items(), ['2 3 Books']);

  const invalid = {
    items: [{ quantity: 1, department: { name: 'Games' } }, { quantity: 1 }, { quantity: 0 }],
  };
  await assert.rejects(client.insert(invalid), ({ status, errors }: Problem) => {
    assert.deepEqual([status, errors.map(({ pointer }) => pointer)], [422, ['/items/2/quantity']]);
    return true;
  });
  assert.deepEqual(await stored('SELECT id FROM orders'), ['1']);
  assert.deepEqual(await stored('SELECT id FROM items'), ['2']);
  assert.deepEqual(await stored('SELECT name FROM departments ORDER BY id'), ['Toys', 'Books']);
}
