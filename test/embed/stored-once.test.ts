import { setTimeout as sleep } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { Order, Tag } from './orders.js';
import { failure, times, useEmbed } from './support.js';

const t = useEmbed([Order]);
afterEach(() => {
  Order.options.hooks = {};
  t.sequelize.removeHook('afterQuery', 'test');
  jest.restoreAllMocks();
});

const raise = (state) => t.sequelize.query(`DO $$ BEGIN RAISE SQLSTATE '${state}'; END $$`);
const refused = { note: 'refused', items: [{ quantity: 1, department: 9 }] };
const tags = async () => (await t.table('tags', 'name')).flat();

describe('after the commit', () => {
  it.each([
    ['a deadlock', () => raise('40P01')],
    ['a unique violation', () => raise('23505')],
    ['an error of its own', () => Promise.reject(new Error('mail is down'))],
  ])('%s in a callback is logged, and the write succeeds once', async (_, fail) => {
    const log = jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
    Order.addHook('afterCreate', (_, { transaction }) => {
      transaction.afterCommit(fail);
      transaction.afterCommit(() => Tag.create({ name: 'the next callback' }));
    });
    expect(await t.embed.insert(Order, { note: 'once' })).toMatchObject({ id: 1 });
    expect([await t.table('orders', 'note'), await tags()]).toEqual([[['once']], ['the next callback']]);
    expect(log.mock.calls.map(([line]) => line)).toEqual([expect.stringContaining('A write is stored')]);
  });

  it('a query hook that fails on the COMMIT changes nothing either', async () => {
    jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
    jest.spyOn(console, 'warn').mockImplementation(() => undefined);
    Order.addHook('afterCreate', (_, { transaction }) =>
      transaction.afterCommit(() => Tag.create({ name: 'ran' })),
    );
    t.sequelize.addHook('afterQuery', 'test', (_, { sql }) =>
      sql === 'COMMIT;' ? raise('40001') : undefined,
    );
    await t.embed.insert(Order, { note: 'once' });
    expect([await t.table('orders', 'note'), await tags()]).toEqual([[['once']], ['ran']]);
  });
});

describe("beside the caller's own statements", () => {
  const undone = {
    'plan()': (transaction) => t.embed.plan(Order, { note: 'planned' }, undefined, { transaction }),
    'a refused write': (transaction) => failure(t.embed.insert(Order, refused, undefined, { transaction })),
  };
  const statements = {
    model: (name, transaction) => Tag.create({ name }, { transaction }),
    savepoint: (name, transaction) => Tag.findOrCreate({ where: { name }, transaction }),
    driver: (name, { connection }) => connection.query('INSERT INTO tags (name) VALUES ($1)', [name]),
    service: (name, transaction) => t.embed.insert(Tag, { name }, undefined, { transaction }),
  };

  describe.each(Object.keys(undone))('%s', (call) => {
    it.each(Object.keys(statements))('undoes nothing sent through a %s, nor its callback', async (way) => {
      const committed = [];
      Order.addHook('beforeValidate', async (_, { transaction }) => {
        transaction.afterCommit(() => committed.push('undone'));
        await Tag.create({ name: 'undone' }, { transaction });
      });
      const names = times(6, String);
      await t.sequelize.transaction(async (transaction) => {
        const beside = async () => {
          for (const name of names) {
            await statements[way](name, transaction);
            transaction.afterCommit(() => committed.push(name));
          }
        };
        await Promise.all([undone[call](transaction), beside(), undone[call](transaction)]);
      });
      expect([await tags(), committed, await Order.count()]).toEqual([names, names, 0]);
    });
  });

  it("holds between a hook's own call and its other statements", async () => {
    Order.addHook('afterCreate', ({ note }, { transaction }) =>
      note === 'outer'
        ? Promise.all([
            undone['a refused write'](transaction),
            sleep(1).then(() => statements.model('a', transaction)),
          ])
        : sleep(20),
    );
    await t.embed.insert(Order, { note: 'outer' });
    expect([await t.table('orders', 'note'), await tags()]).toEqual([[['outer']], ['a']]);
  });

  it('a commit that does not await a call stores all of it', async () => {
    const transaction = await t.sequelize.transaction();
    let committed;
    const started = new Promise((resolve) => Order.addHook('beforeCreate', () => resolve()));
    const written = t.embed.insert(Order, { items: [{ quantity: 1 }] }, undefined, { transaction });
    await started.then(() => (committed = transaction.commit()));
    await Promise.all([written, committed]);
    expect(await t.table('items', 'orderId')).toEqual([[1]]);
  });

  it('a hook that waits for such a statement does not hang, and a rollback that takes it is reported', async () => {
    const outcome = (fails) =>
      t.sequelize.transaction(async (transaction) => {
        const note = fails ? 'fails' : 'succeeds';
        const inHook = new Promise((resolve) => (entered[note] = resolve));
        beside[note] = inHook.then(() => Tag.create({ name: note }, { transaction }));
        await t.embed.insert(Order, { note }, undefined, { transaction }).catch(() => undefined);
      });
    const [entered, beside] = [{}, {}];
    Order.addHook('afterCreate', async ({ note }) => {
      entered[note]();
      await beside[note];
      if (note === 'fails') throw new Error('no');
    });
    const [, error] = await Promise.all([outcome(false), failure(outcome(true))]);
    expect(error.message).toMatch(/was rolled back. A call was undone/);
    expect([await t.table('orders', 'note'), await tags()]).toEqual([[['succeeds']], ['succeeds']]);
  });
});

it('sends one statement at a time, as pg-native needs', async () => {
  const sent = await t.statements(() =>
    t.sequelize.transaction((transaction) =>
      failure(t.embed.insert(Order, refused, undefined, { transaction })),
    ),
  );
  expect(sent.slice(-3)).toEqual([
    'ROLLBACK TO SAVEPOINT resources',
    'RELEASE SAVEPOINT resources',
    'COMMIT;',
  ]);
});

it('refuses the commit of a transaction in which a failed call could not be undone', async () => {
  Order.addHook('afterCreate', (_, { transaction }) =>
    t.sequelize.query('RELEASE resources', { transaction }),
  );
  const error = await failure(
    t.sequelize.transaction((transaction) => failure(t.embed.insert(Order, {}, undefined, { transaction }))),
  );
  expect([error.message, await Order.count()]).toEqual([expect.stringContaining('could not be undone'), 0]);
});
