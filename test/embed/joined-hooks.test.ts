import { QueryService } from 'nestjs-sequelize-resources';
import { Order, Tag } from './orders.js';
import { failure, useEmbed } from './support.js';

// A hook that needed a second connection would fail here within a second.
const t = useEmbed([Order], { sequelize: { pool: { max: 1, acquire: 1000 } } });
afterEach(() => (Order.options.hooks = {}));

const stored = async () => [await t.table('orders', 'note', 'status'), await t.table('tags', 'name')];
const tag = (name, options?) => Tag.create({ name: String(name) }, options);

const habits = {
  'reads its own row': async ({ id }) => tag((await Order.findByPk(id)).note),
  'changes its own row': ({ id }) => Order.update({ status: 'seen' }, { where: { id } }),
  'sends raw SQL': () => t.sequelize.query('INSERT INTO tags (name) SELECT count(*) FROM orders'),
  'uses findOrCreate': async () => Tag.findOrCreate({ where: { name: `${await Order.count()}` } }),
  'queries in parallel': () => Promise.all([tag('a'), tag('b'), Order.count().then(tag)]),
  'catches a database error': () => tag('a').then(() => tag('a').catch(() => tag('b'))),
  'opens a transaction': () =>
    t.sequelize.transaction(async (transaction) => tag(await Order.count({ transaction }), { transaction })),
  'gives up a transaction': () =>
    t.sequelize
      .transaction((transaction) => tag('a', { transaction }).then(() => Promise.reject(new Error('no'))))
      .catch(() => tag('b')),
  async 'ends transactions itself'() {
    for (const end of ['rollback', 'commit']) {
      const transaction = await t.sequelize.transaction();
      await tag(end, { transaction });
      await transaction[end]();
    }
  },
  'calls the services': async () =>
    t.embed.insert(Tag, { name: `${await t.get(QueryService).count(Order)}` }),
};

describe.each(Object.keys(habits))('a hook without the transaction that %s', (habit) => {
  beforeEach(() => void Order.addHook('afterCreate', habits[habit]));

  it("stores what it does under Model.create, in our transaction or the caller's", async () => {
    await Order.create({ note: 'n' });
    const expected = await stored();
    await t.reset();
    await t.embed.insert(Order, { note: 'n' });
    expect(await stored()).toEqual(expected);
    await t.reset();
    await t.sequelize.transaction((transaction) =>
      t.embed.insert(Order, { note: 'n' }, undefined, { transaction }),
    );
    expect(await stored()).toEqual(expected);
  });

  it('is undone with the write', async () => {
    Order.addHook('afterCreate', () => Promise.reject(new Error('no')));
    expect((await failure(t.embed.insert(Order, { note: 'n' }))).message).toBe('no');
    expect(await stored()).toEqual([[], []]);
  });
});

it('loses nothing that a hook does not await', async () => {
  const started = [];
  Order.addHook('afterCreate', () => {
    started.push(
      tag('a').then(() => tag('b')),
      t.embed.insert(Tag, { name: 'c' }),
    );
  });
  Order.addHook('beforeCreate', () => void started.push(Tag.findOrCreate({ where: { name: 'd' } })));
  await t.embed.insert(Order, { note: 'n' }, undefined, { reload: false });
  await Promise.all(started);
  expect((await stored()).map((rows) => rows.map(([text]) => text))).toEqual([['n'], ['a', 'b', 'c', 'd']]);
});

it('fails a write whose hook leaves a transaction open', async () => {
  Order.addHook('afterCreate', () => t.sequelize.transaction());
  expect((await failure(t.embed.insert(Order, {}))).message).toMatch(/began a transaction and left it open/);
  expect(await stored()).toEqual([[], []]);
});

describe('with a second connection', () => {
  const wide = useEmbed([Order]);

  it('keeps apart what names a null transaction, or cannot run in one', async () => {
    Order.addHook('afterCreate', async () => {
      await tag('a', { transaction: null });
      await wide.embed.insert(Tag, { name: 'b' }, undefined, { transaction: null });
      await wide.sequelize.transaction({ transaction: null }, (transaction) => tag('c', { transaction }));
      await wide.sequelize.query('VACUUM tags');
      throw new Error('no');
    });
    expect((await failure(wide.embed.insert(Order, {}))).message).toBe('no');
    expect([await Order.count(), await wide.table('tags', 'name')]).toEqual([0, [['a'], ['b'], ['c']]]);
  });
});
