import { setTimeout as sleep } from 'node:timers/promises';
import { Embedded, EmbedService, QueryService } from 'nestjs-sequelize-resources';
import pg from 'pg';
import { BelongsToMany, Column, DataType, HasMany, HasOne, Model } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';
import { table } from './support.js';

function useOrders(sequelize = {}, resources = {}) {
  @table('lines', { timestamps: true, paranoid: true })
  class Line extends Model {
    @Column(DataType.TEXT) declare note;
  }

  @table('labels')
  class Label extends Model {
    @Column(DataType.TEXT) declare note;
  }

  @table('tags')
  class Tag extends Model {}

  @table('orders', { timestamps: true, paranoid: true })
  class Order extends Model {
    @Column({ type: DataType.TEXT, validate: { notEmpty: true } }) declare name;
    @Embedded() @HasMany(() => Line, 'orderId') declare lines;
    @Embedded() @HasOne(() => Label, 'orderId') declare label;
    @Embedded() @BelongsToMany(() => Tag, 'order_tags', 'orderId', 'tagId') declare tags;
  }

  const t = useApp({ entities: [Order], sequelize, resources });
  beforeEach(async () => {
    await Tag.bulkCreate([{}, {}]);
    await Order.create({});
  });
  const count = async (from) => (await t.rows(`SELECT FROM ${from}`)).length;
  /** Two writes that each leave one row, and the number of rows that there are. */
  t.kinds = {
    list: [(n) => ({ lines: [{ note: `${n}` }] }), () => count('lines WHERE "deletedAt" IS NULL')],
    'has-one': [(n) => ({ label: { note: `${n}` } }), () => count('labels')],
    links: [(n) => ({ tags: [{ id: n }] }), () => count('order_tags')],
  };
  Object.assign(t, { Order, Line });
  t.update = (values, transaction?) =>
    t.get(EmbedService).update(Order, { id: 1, ...values }, { transaction });
  /** Starts the calls while the order is locked, and lets them go once all wait. */
  t.together = async (calls, held = 'SELECT FROM orders FOR UPDATE', end = 'ROLLBACK') => {
    const other = new pg.Client(t.url);
    await other.connect();
    await other.query(`BEGIN; ${held}`);
    const outcomes = Promise.allSettled(calls.map((call) => call()));
    const waiting = `pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
    while ((await count(waiting)) < calls.length) await sleep(5);
    await other.query(end).finally(() => other.end());
    return outcomes;
  };
  return t;
}

const kinds = ['list', 'has-one', 'links'];
const byDefault = (level) => ({
  hooks: { afterConnect: (client) => client.query(`SET default_transaction_isolation = '${level}'`) },
});

describe.each([
  ["Sequelize's REPEATABLE READ", { isolationLevel: 'REPEATABLE READ' }, {}],
  ["Sequelize's SERIALIZABLE", { isolationLevel: 'SERIALIZABLE' }, {}],
  ['REPEATABLE READ and no patches', { isolationLevel: 'REPEATABLE READ' }, { joinHookQueries: false }],
  ...(process.env.BEHIND_POOLER ? [] : [["the server's REPEATABLE READ", byDefault('repeatable read'), {}]]),
])('under %s', (_, sequelize, resources) => {
  const t = useOrders(sequelize, resources);

  test.each(kinds)('two writes of one %s both succeed, one after the other', async (kind) => {
    const [values, stored] = t.kinds[kind];
    const outcomes = await t.together([1, 2].map((n) => () => t.update(values(n))));
    expect([outcomes.map(({ status }) => status), await stored()]).toEqual([['fulfilled', 'fulfilled'], 1]);
  });
});

describe("in a caller's snapshot", () => {
  const t = useOrders();
  const snapshots = {
    'named to Sequelize': (work) =>
      t.sequelize.transaction({ isolationLevel: 'REPEATABLE READ' }, async (transaction) => {
        await t.sequelize.query('SELECT', { transaction });
        return work(transaction);
      }),
    'set by a statement': (work) =>
      t.sequelize.transaction(async (transaction) => {
        await t.sequelize.query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT', { transaction });
        return work(transaction);
      }),
  };

  describe.each(Object.entries(snapshots))('%s', (_, inSnapshot) => {
    test.each(kinds)('a %s that another write has filled meanwhile is a conflict', async (kind) => {
      const [values, stored] = t.kinds[kind];
      const write = inSnapshot(async (transaction) => {
        await t.update(values(1), null);
        await failure(t.update(values(2), transaction));
        await t.update(values(2), transaction);
      });
      expect([(await failure(write)).code, await stored()]).toEqual(['write_conflict', 1]);
    });

    test('writes that wait for each other never mix', async () => {
      const [values, stored] = t.kinds.list;
      const outcomes = await t.together([
        () => t.update(values(0)),
        ...[1, 2].map((n) => () => inSnapshot((transaction) => t.update(values(n), transaction))),
      ]);
      for (const { reason } of outcomes) expect(reason?.code ?? 'write_conflict').toBe('write_conflict');
      expect(await stored()).toBe(1);
    });

    test('a child that two plain inserts have added is not left behind by a soft delete', async () => {
      const remove = inSnapshot(async (transaction) => {
        const add = (own) => t.sequelize.models.Line.create({ orderId: 1 }, { transaction: own });
        // Two lockers at once share one number in the parent's row.
        await t.sequelize.transaction(async (first) => {
          await add(first);
          await add(null);
        });
        await t.get(EmbedService).remove(t.Order, 1, { transaction });
      });
      expect([(await failure(remove)).code, await t.Order.count()]).toEqual(['write_conflict', 1]);
    });

    test('a plain edit does not mind a new child', async () => {
      await inSnapshot(async (transaction) => {
        await t.update({ lines: [{}] }, null);
        await t.update({ name: 'edited' }, transaction);
      });
      expect(await t.rows('SELECT name FROM orders')).toEqual([{ name: 'edited' }]);
    });

    test('a list is a conflict after a plain edit too', async () => {
      const write = inSnapshot(async (transaction) => {
        await t.update({ lines: [{}] }, null);
        await t.update({ name: 'edited' }, transaction);
        await t.update({ lines: [{}] }, transaction);
      });
      expect([(await failure(write)).code, await t.kinds.list[1]()]).toEqual(['write_conflict', 1]);
    });

    test('a list is a conflict after adding a child too', async () => {
      const write = inSnapshot(async (transaction) => {
        await t.update({ lines: [{}] }, null);
        await t.get(EmbedService).insert(t.Line, { orderId: 1 }, { transaction });
        await t.update({ lines: [{}] }, transaction);
      });
      expect([(await failure(write)).code, await t.kinds.list[1]()]).toEqual(['write_conflict', 1]);
    });

    test('its own earlier writes, plans and failures are no conflict', async () => {
      await inSnapshot(async (transaction) => {
        await t.get(EmbedService).plan(t.Order, { id: 1, lines: [{}] }, { transaction });
        await failure(t.update({ name: '', lines: [] }, transaction));
        await t.get(QueryService).findOne(t.Order, 1, {}, { transaction, lock: true });
        await t.update({ name: 'edited' }, transaction);
        await t.get(EmbedService).insert(t.Line, { orderId: 1 }, { transaction });
        await t.update({ lines: [{ note: 'first' }] }, transaction);
        await t.update({ lines: [{ note: 'second' }] }, transaction);
      });
      expect(await t.rows('SELECT note FROM lines WHERE "deletedAt" IS NULL')).toEqual([{ note: 'second' }]);
    });
  });
});

describe("a read with a lock in a caller's snapshot", () => {
  const t = useOrders();
  const lockThenWrite = (read) =>
    t.sequelize.transaction({ isolationLevel: 'REPEATABLE READ' }, async (transaction) => {
      await read(t.get(QueryService), { transaction, lock: true });
      await t.update({ lines: [{}] }, transaction);
    });

  test.each([
    ['by key', (query, options) => query.findOne(t.Order, 1, { include: ['lines'] }, options)],
    ['of a page', (query, options) => query.find(t.Order, { sort: ['-id'], offset: 1, limit: 1 }, options)],
  ])('%s does not let two lists mix', async (_, read) => {
    await t.Order.create({});
    const outcomes = await t.together([1, 2].map(() => () => lockThenWrite(read)));
    for (const { reason } of outcomes) expect(reason?.code ?? 'write_conflict').toBe('write_conflict');
    expect(await t.kinds.list[1]()).toBeLessThan(2);
    await lockThenWrite(read);
    expect(await t.kinds.list[1]()).toBe(1);
  });
});

describe('a read that waits for its lock', () => {
  const t = useOrders();
  const include = ['lines'];

  test.each([
    ['by key', async (query, options) => [await query.findOne(t.Order, 1, { include }, options)]],
    ['of a list', (query, options) => query.find(t.Order, { include }, options)],
  ])('%s includes the children that were added meanwhile', async (_, read) => {
    const add = `SELECT FROM orders FOR UPDATE;
      INSERT INTO lines (note, "orderId", "createdAt", "updatedAt") VALUES ('new', 1, now(), now())`;
    const locking = () =>
      t.sequelize.transaction((transaction) => read(t.get(QueryService), { transaction, lock: true }));
    const [{ value }] = await t.together([locking], add, 'COMMIT');
    expect(value).toMatchObject([{ lines: [{ note: 'new' }] }]);
  });
});
