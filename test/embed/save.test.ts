import { QueryService } from 'nestjs-sequelize-resources';
import { Department, Item, Note, Order, OrderTag, Tag } from './orders.js';
import { failure, issues, useEmbed } from './support.js';

const t = useEmbed([Order]);
const items = () => t.table('items', 'id', 'quantity');

beforeEach(async () => {
  await Tag.bulkCreate([{ name: 'a' }, { name: 'b' }]);
  await t.embed.insert(Order, {
    note: 'a',
    items: [{ quantity: 1 }, { quantity: 2 }, { quantity: 3 }],
    tags: [1],
  });
});

const loaders = {
  Sequelize: () =>
    Order.findByPk(1, { include: [{ model: Item, include: [Note] }, Tag], order: [['items', 'id']] }),
  QueryService: () =>
    t.get(QueryService).findOne(Order, 1, { include: ['items.notes', 'tags'] }, { plain: false }),
};

it.each(Object.keys(loaders))(
  'stores the edits made in place to a graph that %s loaded, and can save it again',
  async (loader) => {
    const order = await loaders[loader]();
    order.note = 'b';
    order.items[0].quantity = 10;
    order.items[0].notes.push({ text: 'plain' });
    order.items.splice(1, 1);
    order.items.push(Item.build({ quantity: 4 }));
    order.tags[0].OrderTag.weight = 7;
    order.tags.push(await Tag.findByPk(2));

    await t.embed.save(order);
    expect(await items()).toEqual([
      [1, 10],
      [3, 3],
      [4, 4],
    ]);
    expect([await t.table('orders', 'note'), await t.table('notes', 'itemId', 'text')]).toEqual([
      [['b']],
      [[1, 'plain']],
    ]);
    expect(await t.table('order_tags', 'tagId', 'weight')).toEqual([
      [1, 7],
      [2, null],
    ]);
    expect([
      order.changed(),
      order.items[2].id,
      order.items[2].isNewRecord,
      order.items[0].notes[0].id,
    ]).toEqual([false, 4, false, 1]);
    expect(await t.writes(() => t.embed.save(order))).toEqual([]);
    expect(await OrderTag.count()).toBe(2);
  },
);

it("writes only what was changed on the instance, so another's update stays", async () => {
  const order = await loaders.Sequelize();
  await t.rows(`UPDATE orders SET note = 'theirs'`);
  order.status = 'mine';
  await t.embed.save(order);
  expect(await t.table('orders', 'note', 'status')).toEqual([['theirs', 'mine']]);
});

it('inserts a new instance', async () => {
  const order = Order.build({ note: 'new', items: [{ quantity: 9 }] }, { include: [Item] });
  await t.embed.save(order);
  expect([order.id, order.items[0].orderId]).toEqual([2, 2]);
  expect((await items()).at(-1)).toEqual([4, 9]);
});

it('deletes no child that a filtered include never loaded', async () => {
  const order = await Order.findByPk(1, {
    include: [{ model: Item, where: { quantity: [1, 2] } }],
    order: [['items', 'id']],
  });
  order.items = order.items.slice(1);
  await t.embed.save(order);
  expect(await items()).toEqual([
    [2, 2],
    [3, 3],
  ]);
});

it.each([
  ['a limit in Sequelize', () => Order.findByPk(1, { include: [{ model: Item, limit: 1 }] })],
  [
    'a filter in QueryService',
    () =>
      t
        .get(QueryService)
        .findOne(Order, 1, { include: { items: { filter: { quantity: 1 } } } }, { plain: false }),
  ],
])('deletes no child of a list cut by %s', async (_, load) => {
  await t.embed.save(await load());
  expect(await items()).toHaveLength(3);
});

it('leaves the instances as they were when it fails', async () => {
  const order = await loaders.Sequelize();
  order.note = 'b';
  order.items[2].quantity = 0;
  expect(issues(await failure(t.embed.save(order)))).toEqual(['/items/2/quantity min']);
  expect([order.changed(), await t.table('orders', 'note')]).toEqual([['note'], [['a']]]);
});

describe('a loaded belongs-to', () => {
  const department = async () => (await t.table('items', 'id', 'departmentId'))[0][1];
  const load = (options = {}) => Item.findByPk(1, { include: [{ model: Department, ...options }] });
  beforeEach(async () => {
    await Department.bulkCreate([{ name: 'a' }, { name: 'b' }]);
    await t.rows('UPDATE items SET "departmentId" = 1');
  });

  it.each([
    ['Sequelize', load],
    [
      'QueryService',
      () => t.get(QueryService).findOne(Item, 1, { include: ['department'] }, { plain: false }),
    ],
  ])('from %s does not undo a later change of its key', async (_, loader) => {
    const item = await loader();
    await t.rows('UPDATE items SET "departmentId" = 2');
    await t.embed.save(item);
    await t.embed.save(item);
    expect(await department()).toBe(2);
  });

  it('is not cleared because a `where` left it out', async () => {
    await t.embed.save(await load({ where: { name: 'b' }, required: false }));
    expect(await department()).toBe(1);
  });

  it('is stored each time it is replaced', async () => {
    const item = await load();
    for (const next of [await Department.findByPk(2), item.department, null]) {
      item.department = next;
      await t.embed.save(item);
      expect(await department()).toBe(next?.id ?? null);
    }
  });
});
