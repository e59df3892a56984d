import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { EmbedService, ViewService } from 'nestjs-sequelize-resources';
import pg from 'pg';
import { BelongsTo, Model, Table } from 'sequelize-typescript';
import { failure } from '../support/app.js';
import { eventually, from, itemTable, materialized, refreshed, useRestarts, viewOf } from './support.js';

const db = useRestarts();
const amounts = async (view) =>
  (await db.rows(`SELECT amount FROM ${view} ORDER BY id`)).map((row) => row.amount);
afterEach(() => jest.restoreAllMocks());

describe('refresh', () => {
  test('cascade refreshes exactly the sources of a view, in order', async () => {
    const sources = { A: 'b', B: 'c', E: 'plain', D: 'c', C: 'items' };
    const views = Object.entries(sources).map(([name, source]) => viewOf(name, materialized(from(source))));
    const Item = itemTable();
    const app = await db.boot([...views, viewOf('Plain', from('d')), Item]);
    await Item.create({ amount: 1 });
    const refresh = (options?) => app.statements(() => app.get(ViewService).refresh(views[2], options));

    expect(refreshed(await refresh())).toEqual(['e']);
    expect(refreshed(await refresh({ cascade: true }))).toEqual(['c', 'd', 'e']);
    expect(await Promise.all(['a', 'b', 'c', 'd', 'e'].map(amounts))).toEqual([[], [], [1], [1], [1]]);
  });

  test('readers do not wait for it', async () => {
    const [Item, Copy] = [itemTable(), viewOf('Copy', materialized(from('items')))];
    const app = await db.boot([Item, Copy]);
    await Item.create({ amount: 1 });
    await app.sequelize.transaction(async (transaction) => {
      await app.get(ViewService).refresh(Copy, { transaction });
      expect(await amounts('copy')).toEqual([]);
    });
    expect(await amounts('copy')).toEqual([1]);
  });

  test('it is plain for an unpopulated view, or when asked', async () => {
    const Copy = viewOf('Copy', materialized(from('items'), { populate: false }));
    const app = await db.boot([itemTable(), Copy]);
    const views = app.get(ViewService);
    const isConcurrent = async (options?) =>
      (await app.statements(() => views.refresh(Copy, options))).some((text) =>
        text.includes('CONCURRENTLY'),
      );

    expect(await views.list()).toMatchObject([{ populated: false }]);
    expect(await isConcurrent({ concurrently: true })).toBe(false);
    expect(await isConcurrent()).toBe(true);
    expect(await isConcurrent({ concurrently: false })).toBe(false);
  });

  test('what cannot be refreshed says why', async () => {
    const [Item, Plain] = [itemTable(), viewOf('Plain', from('items'))];
    const Keyless = viewOf('Keyless', materialized(from('items'), { primaryKey: false }));
    const views = (await db.boot([Item, Plain, Keyless])).get(ViewService);
    const why = async (...args) => (await failure(views.refresh(...args))).message;

    expect(await why(Item)).toContain('not a view');
    expect(await why(Plain)).toContain('not materialized');
    expect(await why(Keyless, { concurrently: true })).toContain('needs a primary key');
    await Item.create({ amount: 1 });
    await views.refresh(Keyless);
    expect(await amounts('keyless')).toEqual([1]);
    await views.drop();
    expect(await why(Keyless)).toContain('does not exist');
  });
});

describe('refresh.onChange', () => {
  async function boot({ refresh = { debounceMs: 5 }, sql = from('plain'), ...options } = {}) {
    const Item = itemTable();
    @Table({ tableName: 'shelves', timestamps: false })
    class Shelf extends Model {}
    BelongsTo(() => Shelf, { foreignKey: 'shelfId', onDelete: 'CASCADE' })(Item.prototype, 'shelf');
    const Copy = viewOf('Copy', materialized(sql, { refresh: { onChange: true, ...refresh } }));
    return { app: await db.boot([Item, Copy, viewOf('Plain', from('items'))], options), Item, Shelf };
  }
  const shows = (expected, view = 'copy') =>
    eventually(async () => expect(await amounts(view)).toEqual(expected));
  /** Shutdown runs whatever refresh is still due, so after it the count is final. */
  const refreshesOf = async (app, work) =>
    refreshed(await app.statements(() => work().then(() => db.stop()))).length;

  test('follows every kind of write, on a pool of one', async () => {
    const { app, Item, Shelf } = await boot({ sequelize: { pool: { max: 1 } } });
    const embed = app.get(EmbedService);
    const steps = [
      [() => Item.create({ amount: 1 }), [1]],
      [() => Item.bulkCreate([{ amount: 2 }], { hooks: false }), [1, 2]],
      [() => Item.update({ amount: 3 }, { where: { id: 1 } }), [3, 2]],
      [() => Item.increment('amount', { where: {} }), [4, 3]],
      [() => Item.upsert({ id: 2, amount: 5 }), [4, 5]],
      [() => Item.destroy({ where: { id: 1 } }), [5]],
      [() => embed.update(Item, { id: 2, amount: 6 }), [6]],
      [() => app.sequelize.query(`/* it's raw */ update public.ITEMS set amount = 7`), [7]],
      [() => Item.truncate(), []],
      [() => Shelf.create().then(() => Item.findOrCreate({ where: { amount: 8, shelfId: 1 } })), [8]],
      [() => Shelf.destroy({ where: {} }), []],
      [() => embed.insert(Item, { amount: 9, shelf: {} }, ['shelf']), [9]],
      [() => embed.remove(Shelf, 2), []],
    ];
    for (const [write, expected] of steps) {
      await write();
      await shows(expected);
    }
    expect(Item.options.hooks).toEqual({});
  });

  test('follows a write under another name: of an updatable view, a partition, a parent or an heir', async () => {
    await db.rows(`CREATE TABLE parts (id serial, amount int) PARTITION BY RANGE (amount);
      CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (10);
      CREATE TABLE high PARTITION OF parts FOR VALUES FROM (10) TO (20);
      CREATE VIEW by_hand AS TABLE parts; CREATE VIEW items AS TABLE by_hand;
      CREATE TABLE things (id serial, amount int); CREATE TABLE tools () INHERITS (things)`);
    const Item = itemTable({ name: null });
    const copies = ['parts', 'low', 'by_hand', 'things', 'tools'].map((source) =>
      viewOf(`${source}_copy`, materialized(from(source), { refresh: { onChange: true, debounceMs: 5 } })),
    );
    const app = await db.boot([Item, ...copies], {
      sequelize: { synchronize: false, pool: { max: 1 } },
      resources: { views: { sync: true } },
    });
    const run = (text) => app.sequelize.query(text);

    await app.get(EmbedService).insert(Item, { amount: 1 });
    for (const copy of ['parts_copy', 'low_copy', 'by_hand_copy']) await shows([1], copy);
    await run('INSERT INTO tools (amount) VALUES (1)');
    await shows([1], 'things_copy');
    await run('UPDATE things SET amount = 2');
    for (const copy of ['things_copy', 'tools_copy']) await shows([2], copy);
    await db.rows('CREATE TABLE later PARTITION OF parts DEFAULT');
    await app.sequelize.transaction((transaction) =>
      app.sequelize.query('INSERT INTO later VALUES (2, 20)', { transaction }),
    );
    for (const copy of ['parts_copy', 'by_hand_copy']) await shows([1, 20], copy);

    const last = await app.statements(() => run('INSERT INTO high VALUES (3, 10)').then(() => db.stop()));
    expect(refreshed(last).sort()).toEqual(['by_hand_copy', 'parts_copy']);
  });

  test('waits for the outermost commit', async () => {
    const { app, Item } = await boot();
    const count = await refreshesOf(app, () =>
      app.sequelize.transaction(async (outer) => {
        await app.sequelize.transaction({ transaction: outer }, (transaction) =>
          Item.create({ amount: 1 }, { transaction }),
        );
        await app.sequelize.query('SELECT pg_sleep(0.05)', { transaction: outer });
      }),
    );
    expect([count, await amounts('copy')]).toEqual([1, [1]]);
  });

  test('never follows a rollback, a failure, a read or a write elsewhere', async () => {
    const { app, Item, Shelf } = await boot();
    const { sequelize } = app;
    jest.spyOn(console, 'warn').mockImplementation(() => undefined);
    await db.rows('ALTER TABLE items ADD UNIQUE (amount) DEFERRABLE INITIALLY DEFERRED');
    const undone = (options, write) =>
      failure(
        sequelize.transaction(options, (transaction) =>
          write(transaction).then(() => Promise.reject(new Error())),
        ),
      );
    const create = (transaction) => Item.create({ amount: 1 }, { transaction });

    const count = await refreshesOf(app, async () => {
      await undone({}, create);
      await undone({}, (transaction) =>
        app.get(EmbedService).insert(Item, { amount: 1 }, [], { transaction }),
      );
      await undone({}, (transaction) => sequelize.transaction({ transaction }, create));
      await sequelize.transaction((transaction) => undone({ transaction }, create));
      // The COMMIT itself fails; then one that PostgreSQL turns into a rollback.
      await failure(
        sequelize.transaction((transaction) => create(transaction).then(() => create(transaction))),
      );
      await sequelize.transaction(async (transaction) => {
        await create(transaction);
        await failure(sequelize.query('SELECT 1 / 0', { transaction }));
      });
      await failure(Item.create({ shelfId: 99 }));
      await Item.findAll({ where: { name: 'UPDATE items' } });
      await Shelf.create();
    });
    expect([count, await amounts('items')]).toEqual([0, []]);
  });

  test('a thousand quick writes cause a handful of refreshes, and the last is visible', async () => {
    const { app, Item } = await boot({ refresh: {} });
    await Item.create({ amount: 0 });
    const sent = await app.statements(async () => {
      for (let amount = 1; amount <= 1000; amount++) await Item.update({ amount }, { where: {} });
      await shows([1000]);
    });
    expect(refreshed(sent).length).toBeGreaterThan(0);
    expect(refreshed(sent).length).toBeLessThan(10);
  });

  test('a change during a refresh is not lost', async () => {
    const { Item } = await boot({ sql: from('items WHERE pg_advisory_xact_lock_shared(1) IS NOT NULL') });
    const blocker = new pg.Client(db.url());
    await blocker.connect();
    try {
      await blocker.query('BEGIN; SELECT pg_advisory_xact_lock(1)');
      await Item.create({ amount: 1 });
      await eventually(async () =>
        expect(
          await db.rows(
            `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`,
          ),
        ).toHaveLength(1),
      );
      await Item.create({ amount: 2 });
    } finally {
      await blocker.end();
    }
    await shows([1, 2]);
  });

  test('a failure is logged and retried', async () => {
    const logged = jest.spyOn(Logger.prototype, 'error');
    const { Item } = await boot({ sql: 'SELECT id, 10 / amount AS amount FROM items' });
    await Item.create({ amount: 0 });
    await eventually(() =>
      expect(logged).toHaveBeenCalledWith(expect.stringMatching(/"copy".*division by zero/)),
    );
    await db.rows('UPDATE items SET amount = 5');
    await shows([2]);
  });

  test('the refresh of a materialized source is a change', async () => {
    const refresh = { onChange: true, debounceMs: 5 };
    const Item = itemTable();
    await db.boot([
      Item,
      viewOf('A', materialized(from('items'), { refresh })),
      viewOf('B', materialized(from('a'), { refresh })),
    ]);
    await Item.create({ amount: 1 });
    await shows([1], 'b');
  });

  test('shutdown carries out a refresh that was waiting', async () => {
    const { Item } = await boot({ refresh: { debounceMs: 3_600_000 } });
    await Item.create({ amount: 1 });
    await db.stop();
    expect(await amounts('copy')).toEqual([1]);
  });

  test('everyMs sees writes from elsewhere, and its timer stops at shutdown', async () => {
    const [started, cleared] = [
      jest.spyOn(globalThis, 'setInterval'),
      jest.spyOn(globalThis, 'clearInterval'),
    ];
    await boot({ refresh: { onChange: false, everyMs: 23 } });
    await db.rows('INSERT INTO items (amount) VALUES (1)');
    await shows([1]);
    await db.stop();
    const timer = started.mock.results[started.mock.calls.findIndex(([, delay]) => delay === 23)].value;
    expect(cleared.mock.calls.some(([given]) => given === timer)).toBe(true);
  });
});
