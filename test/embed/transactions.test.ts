import { AsyncLocalStorage } from 'node:async_hooks';
import { Sequelize } from 'sequelize';
import { Item, Note, Order, Tag } from './orders.js';
import { failure, times, useEmbed } from './support.js';

const t = useEmbed([Order]);
afterEach(() => (Order.options.hooks = {}));

describe("the caller's transaction", () => {
  it('decides whether the write stays', async () => {
    const transaction = await t.sequelize.transaction();
    await t.embed.insert(Order, { items: [{ quantity: 1 }] }, undefined, { transaction });
    expect([await Item.count({ transaction }), await Item.count()]).toEqual([1, 0]);
    await transaction.rollback();
    expect(await Order.count()).toBe(0);
    expect((await failure(t.embed.insert(Order, {}, undefined, { transaction }))).message).toMatch(
      /already been committed or rolled back/,
    );
  });

  it('keeps nothing of a failed call, and stays usable', async () => {
    await t.sequelize.transaction(async (transaction) => {
      await t.embed.insert(Order, { note: 'before' }, undefined, { transaction });
      await failure(
        t.embed.insert(Order, { note: 'failed', items: [{ quantity: 1, department: 9 }] }, undefined, {
          transaction,
        }),
      );
      await Order.create({ note: 'after' }, { transaction });
    });
    expect(await t.table('orders', 'note')).toEqual([['after'], ['before']]);
  });

  it('is shared by parallel calls, of which the failed ones alone are undone', async () => {
    const insert = (index, transaction) =>
      t.embed.insert(
        Order,
        { note: `${index}`, items: [{ quantity: 1, department: index % 2 ? 9 : null }] },
        undefined,
        { transaction },
      );
    await t.sequelize.transaction((transaction) =>
      Promise.allSettled(times(6, (index) => insert(index, transaction))),
    );
    expect(await t.table('orders', 'note')).toEqual([['0'], ['2'], ['4']]);
  });

  it('serves a call from inside a hook, and runs afterCommit for kept writes only', async () => {
    const committed = [];
    Order.addHook('afterCreate', async ({ note }, { transaction }) => {
      transaction.afterCommit(() => committed.push(note));
      await t.embed.insert(Tag, { name: note }, undefined, { transaction });
      if (note === 'bad') throw new Error('no');
    });
    await t.sequelize.transaction(async (transaction) => {
      await t.embed.insert(Order, { note: 'good' }, undefined, { transaction });
      await failure(t.embed.insert(Order, { note: 'bad' }, undefined, { transaction }));
      expect(committed).toEqual([]);
    });
    expect([committed, await t.table('tags', 'name')]).toEqual([['good'], [['good']]]);
  });
});

it("joins Sequelize's CLS transaction unless told null, and gives hooks its own through CLS", async () => {
  const storage = new AsyncLocalStorage();
  Sequelize.useCLS({
    run: (work) => storage.run(new Map(storage.getStore()), work),
    bind: (work) => work,
    get: (key) => storage.getStore()?.get(key),
    set: (key, value) => storage.getStore().set(key, value),
  });
  try {
    await failure(
      t.sequelize.transaction(async () => {
        await t.embed.insert(Order, { note: 'inside' });
        await t.embed.insert(Order, { note: 'apart' }, undefined, { transaction: null });
        throw new Error('undo');
      }),
    );
    Order.addHook('afterCreate', () =>
      Tag.create({ name: 'from a hook' }).then(() => Promise.reject(new Error('undo'))),
    );
    await failure(t.embed.insert(Order, {}));
  } finally {
    delete Sequelize._cls;
  }
  expect([await t.table('orders', 'note'), await Tag.count()]).toEqual([[['apart']], 0]);
});

describe('concurrent writes', () => {
  it('keep changes to different columns of one row', async () => {
    await t.embed.insert(Order, {});
    await Promise.all([
      t.embed.update(Order, { id: 1, note: 'n' }),
      t.embed.update(Order, { id: 1, status: 's' }),
    ]);
    expect(await t.table('orders', 'note', 'status')).toEqual([['n', 's']]);
  });

  it('of one document give one of them, never a mix', async () => {
    await t.embed.insert(Order, {});
    await Promise.all(
      times(8, (index) =>
        t.embed.update(Order, {
          id: 1,
          note: `${index + 1}`,
          items: times(5, () => ({ quantity: index + 1 })),
        }),
      ),
    );
    const [[note]] = await t.table('orders', 'note');
    expect(await t.table('items', 'quantity')).toEqual(times(5, () => [Number(note)]));
  });
});

describe('statements', () => {
  const order = (size) => ({
    items: times(size, (index) => ({
      quantity: index + 1,
      department: { name: 'd' },
      notes: [{ text: `${index + 1}` }],
    })),
  });
  const include = ['items.department', 'items.notes'];

  it('are as many for 1,000 items as for 10', async () => {
    const count = async (size) => {
      let stored;
      const inserting = await t.statements(
        async () => (stored = await t.embed.insert(Order, order(size), include)),
      );
      const items = [
        ...stored.items
          .slice(size / 5)
          .map((item, index) => ({ ...item, quantity: index % 2 ? item.quantity : 1 })),
        ...order(size / 5).items,
      ];
      const editing = await t.statements(() => t.embed.update(Order, { ...stored, items }, include));
      const removing = await t.statements(() => t.embed.remove(Order, stored.id));
      return [inserting.length, editing.length, removing.length];
    };
    expect(await count(1000)).toEqual(await count(10));
  });

  it('are as many for many documents as for one', async () => {
    const count = async (documents) =>
      (
        await t.statements(() =>
          t.embed.insertMany(
            Order,
            times(documents, () => order(2)),
            include,
          ),
        )
      ).length;
    expect(await count(50)).toBe(await count(1));
  });

  it('take 30,000 rows in one call, each generated key on its own row', async () => {
    await t.embed.insert(Order, order(10_000), include, { reload: false });
    const [{ count }] = await t.rows(
      'SELECT count(*)::int FROM notes n JOIN items i ON i.id = n."itemId" WHERE n.text = i.quantity::text AND i."departmentId" = i.id',
    );
    expect([count, await Note.count()]).toEqual([10_000, 10_000]);
  });

  it('give rows that leave out different columns their database defaults', async () => {
    await t.rows(`ALTER TABLE orders ALTER note SET DEFAULT 'n $1', ALTER status SET DEFAULT lower('S')`);
    await t.embed.insertMany(Order, [{ note: 'a' }, { status: 'b' }, { note: null }, { id: 50 }]);
    expect(await t.table('orders', 'id', 'note', 'status')).toEqual([
      [1, 'a', 's'],
      [2, 'n $1', 'b'],
      [3, null, 's'],
      [50, 'n $1', 's'],
    ]);
  });
});
