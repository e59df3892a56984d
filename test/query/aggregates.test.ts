import { QueryService, SerializerService } from 'nestjs-sequelize-resources';
import { failure, useApp } from '../support/app.js';
import { Customer, Item, Order, seedStore, staff } from './store.js';

const t = useApp({ entities: [Order], keepRows: true, sequelize: { timezone: '-08:00' } });
let query;
beforeAll(() => ((query = t.get(QueryService)), seedStore(t)));
const orders = { count: true };

describe('aggregate', () => {
  test('groups, and no list multiplies another', async () => {
    const asked = {
      groupBy: { country: 'customer.country' },
      aggregates: {
        orders,
        revenue: { sum: 'total' },
        units: { sum: 'items.quantity' },
        large: { count: 'items', filter: { quantity: { gt: 2 } } },
        labelled: { count: 'labels' },
        kinds: { countDistinct: 'labels.name' },
        mean: { avg: 'items.quantity' },
        first: { min: 'createdAt', filter: { status: 'paid' } },
      },
    };
    expect(await query.aggregate(Order, asked, staff)).toEqual([
      {
        country: 'NO',
        orders: 2,
        revenue: '120.50',
        units: 9,
        large: 2,
        labelled: 3,
        kinds: 2,
        mean: 3,
        first: new Date('2026-02-28T23:30Z'),
      },
      {
        country: null,
        orders: 2,
        revenue: '6.00',
        units: 1,
        large: 0,
        labelled: 0,
        kinds: 0,
        mean: 1,
        first: null,
      },
    ]);
  });

  test('without groups there is one row, also of no rows', async () => {
    const aggregates = {
      orders,
      revenue: { sum: 'total' },
      units: { sum: 'items.quantity' },
      most: { max: 'total' },
    };
    expect(await query.aggregate(Order, { filter: { id: 0 }, aggregates })).toEqual([
      { orders: 0, revenue: '0', units: 0, most: null },
    ]);
    expect(
      await query.aggregate(Order, { filter: { id: 0 }, aggregates: { items: { count: 'items' } } }),
    ).toEqual([{ items: 0 }]);
  });

  test('bigints stay exact', async () => {
    expect(await query.aggregate(Order, { aggregates: { margin: { sum: 'margin' } } })).toEqual([
      { margin: '9007199254740997' },
    ]);
  });

  test.each([
    [{ by: 'month' }, { '2026-02-01': 1, '2026-03-01': 2, '2026-04-01': 1 }],
    [
      { by: 'month', timeZone: 'Europe/Oslo' },
      { '2026-03-01': 3, '2026-04-01': 1 },
    ],
    [{ by: 'quarter', timeZone: 'America/Lima' }, { '2026-01-01': 4 }],
    [{ by: 'week' }, { '2026-02-23': 1, '2026-03-09': 2, '2026-03-30': 1 }],
    [
      { by: 'hour', timeZone: 'Asia/Kolkata' },
      {
        '2026-02-28T23:30:00.000Z': 1,
        '2026-03-15T11:30:00.000Z': 1,
        '2026-03-15T12:30:00.000Z': 1,
        '2026-03-31T23:30:00.000Z': 1,
      },
    ],
    [
      { field: 'due', by: 'month', timeZone: 'America/Lima' },
      { '2026-03-01': 2, '2026-12-01': 1, null: 1 },
    ],
  ])('periods of %j', async (period, expected) => {
    const rows = await query.aggregate(
      Order,
      { groupBy: { at: { field: 'createdAt', ...period } }, aggregates: { orders } },
      staff,
    );
    expect(Object.fromEntries(rows.map(({ at, orders }) => [at?.toJSON?.() ?? at, orders]))).toEqual(
      expected,
    );
  });

  test('having, sort, limit and offset', async () => {
    const base = { groupBy: { id: 'id' }, aggregates: { units: { sum: 'items.quantity' } } };
    const ids = async (more) =>
      (await query.aggregate(Order, { ...base, ...more }, staff)).map(({ id }) => id);
    expect(await ids({ having: { units: { gte: 1, lt: '5' } } })).toEqual([2, 3]);
    expect(await ids({ having: { or: [{ units: 0 }, { not: { id: [2, 3, 4] } }] } })).toEqual([1, 4]);
    expect(await ids({ sort: ['units'], limit: 2, offset: 1 })).toEqual([3, 2]);
  });

  test('policies hold at every step, and a caller gives values as the field takes them', async () => {
    const aggregates = { units: { sum: 'orders.items.quantity' }, worth: { sum: 'orders.items.price' } };
    expect(await query.aggregate(Customer, { aggregates, having: { worth: 6 } }, staff)).toEqual([
      { units: 10, worth: 600 },
    ]);
  });

  test.each([
    [{ aggregates: { a: { sum: 'margin' } } }, '/aggregates/a/sum', 'unknown_field'],
    [
      { aggregates: { a: { count: true, filter: { shop: 2 } } } },
      '/aggregates/a/filter/shop',
      'unknown_field',
    ],
    [{ aggregates: { a: { avg: 'customer.age' } } }, '/aggregates/a/avg', 'not_filterable'],
    [{ aggregates: { a: { max: 'customer.card' } } }, '/aggregates/a/max', 'not_filterable'],
    [{ aggregates: { a: { sum: 'status' } } }, '/aggregates/a/sum', 'invalid_query'],
    [{ aggregates: { a: { median: 'total' } } }, '/aggregates/a/median', 'unknown_operator'],
    [{ aggregates: { a: { min: 'total', max: 'total' } } }, '/aggregates/a', 'invalid_query'],
    [{ aggregates: { 'a"b': orders } }, '/aggregates/a"b', 'invalid_query'],
    [{ groupBy: { a: 'shop' } }, '/groupBy/a', 'unknown_field'],
    [{ groupBy: { a: 'customer.age' } }, '/groupBy/a', 'not_filterable'],
    [{ groupBy: { a: 'items.price' } }, '/groupBy/a', 'invalid_query'],
    [{ groupBy: { a: { field: 'due', by: 'hour' } } }, '/groupBy/a/by', 'invalid_query'],
    [
      { groupBy: { a: { field: 'createdAt', by: 'day', timeZone: '+02:00' } } },
      '/groupBy/a/timeZone',
      'invalid_value',
    ],
    [{ groupBy: { a: 'status' }, aggregates: { a: orders } }, '/aggregates/a', 'invalid_query'],
    [{ aggregates: { orders }, having: { total: 1 } }, '/having/total', 'unknown_field'],
    [{ aggregates: { orders }, sort: ['total'] }, '/sort/0', 'unknown_field'],
    [{}, '/aggregates', 'invalid_query'],
  ])('refuses %j', async (asked, pointer, code) => {
    expect(await failure(query.aggregate(Order, asked, staff))).toMatchObject({
      status: 400,
      errors: [{ pointer, code }],
    });
  });
});

describe('aggregates of each row', () => {
  const aggregates = {
    spent: { sum: 'orders.total', filter: { status: 'paid' } },
    open: { count: 'orders', filter: { status: 'open' } },
    dearest: { max: 'orders.items.price' },
  };
  const asked = { fields: ['name'], aggregates, sort: ['spent', '-open'] };

  test.each([true, false])('are sorted on and serialized, with plain: %s', async (plain) => {
    const rows = await query.find(Customer, asked, { ...staff, plain });
    expect(rows.map(({ name, spent, open, dearest }) => [name, spent, open, dearest])).toEqual([
      ['bob', '0', 1, 50],
      ['cy', '0', 0, null],
      ['ann', '120.50', 0, 250],
    ]);
    expect(t.get(SerializerService).serialize(rows[2], Customer)).toMatchObject({
      spent: '120.50',
      open: 0,
      dearest: 2.5,
    });
  });

  test('page by cursor', async () => {
    const names = [];
    for (let after, more = true; more;) {
      const { nodes, pageInfo } = await query.paginate(
        Customer,
        { ...asked, sort: ['-dearest'], first: 1, after },
        staff,
      );
      names.push(nodes[0].name);
      [after, more] = [pageInfo.endCursor, pageInfo.hasNextPage];
    }
    expect(names).toEqual(['cy', 'ann', 'bob']);
  });

  test('work in an include', async () => {
    const include = {
      orders: { fields: ['id'], aggregates: { units: { sum: 'items.quantity' } }, sort: ['units'], limit: 1 },
    };
    expect((await query.findOne(Customer, 1, { include }, staff)).orders).toEqual([{ id: 2, units: 4 }]);
  });

  test('are not serialized for tags that cannot read their field', async () => {
    const row = await query.findOne(Customer, 2, {
      fields: ['name'],
      aggregates: { gain: { sum: 'orders.margin' } },
    });
    const serialize = (tags) => t.get(SerializerService).serialize(row, Customer, { tags });
    expect([serialize([]), serialize(['admin'])]).toEqual([{ name: 'bob' }, { name: 'bob', gain: '2' }]);
  });

  test.each([
    [Customer, { name: { count: 'orders' } }],
    [Customer, { ordersCount: { count: 'orders' } }],
    [Item, { own: { sum: 'order.total' } }],
  ])('refuses a taken name, or a path without a list (%#)', async (entity, aggregates) => {
    expect(await failure(query.find(entity, { aggregates }))).toMatchObject({ code: 'invalid_query' });
  });
});
