import { QueryService } from 'nestjs-sequelize-resources';
import { failure, useApp } from '../support/app.js';
import { ids } from './blog.js';
import { Customer, Order, seedStore, staff } from './store.js';

const t = useApp({ entities: [Order], keepRows: true });
let query;
beforeAll(() => ((query = t.get(QueryService)), seedStore(t)));

describe('deleted', () => {
  test.each([
    ['only', undefined, [6, 7, 8]],
    ['include', undefined, [1, 2, 3, 4, 5, 6, 7, 8]],
    ['only', staff, [6]],
    ['include', staff, [1, 2, 3, 4, 6]],
  ])('%s, with %j', async (deleted, options, expected) => {
    expect(ids(await query.find(Order, { deleted }, options))).toEqual(expected);
    expect(ids((await query.paginate(Order, { deleted }, options)).nodes)).toEqual(expected);
    expect(await query.count(Order, { deleted }, options)).toBe(expected.length);
    expect(await query.aggregate(Order, { deleted, aggregates: { n: { count: true } } }, options)).toEqual([
      { n: expected.length },
    ]);
  });

  test('holds for the roots alone, whose children show though their policy goes through them', async () => {
    const order = await query.findOne(
      Order,
      6,
      { deleted: 'only', include: ['items', 'customer.orders'] },
      staff,
    );
    expect([ids(order.items), ids(order.customer.orders)]).toEqual([[6], [1, 2]]);
  });

  test('is refused to a caller who may delete nothing, and where nothing is kept', async () => {
    const guest = { context: { shop: 1, guest: true } };
    expect(await failure(query.find(Order, { deleted: 'include' }, guest))).toMatchObject({ status: 403 });
    for (const [entity, asked] of [
      [Customer, { deleted: 'only' }],
      [Order, { deleted: true }],
      [Customer, { include: { orders: { deleted: 'only' } } }],
    ])
      expect(await failure(query.find(entity, asked))).toMatchObject({ status: 400 });
  });
});

describe('lock', () => {
  const free = async (table) =>
    ids(await t.rows(`SELECT id FROM ${table} WHERE id < 4 ORDER BY id FOR UPDATE SKIP LOCKED`));

  test('holds the roots that were found until the transaction ends', async () => {
    await t.sequelize.transaction(async (transaction) => {
      const options = { ...staff, transaction, lock: true };
      await query.findOne(Order, 1, { include: ['customer'], counts: ['items'] }, options);
      await query.find(
        Order,
        { filter: { customer: { name: 'bob' } }, sort: ['customer.name'], limit: 1 },
        options,
      );
      expect([await free('orders'), await free('customers')]).toEqual([[2], [1, 2, 3]]);
    });
    expect(await free('orders')).toEqual([1, 2, 3]);
  });

  test('needs a transaction', async () => {
    expect((await failure(query.findOne(Order, 1, {}, { lock: true }))).message).toMatch(
      /needs a transaction/,
    );
  });
});
