import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import pg from 'pg';
import { Order, Tag } from './orders.js';
import { failure, times, useEmbed } from './support.js';

const t = useEmbed([Order]);
afterEach(() => (Order.options.hooks = {}));

const raise = (state, transaction) =>
  t.sequelize.query(`DO $$ BEGIN RAISE SQLSTATE '${state}'; END $$`, { transaction });

it('retries a write that PostgreSQL picks to end a deadlock', async () => {
  await t.embed.insertMany(Order, [{ items: [{ quantity: 1 }] }]);
  const other = new pg.Client(t.url);
  await other.connect();
  await other.query(`BEGIN; SET LOCAL deadlock_timeout = '1min'; SELECT FROM items FOR UPDATE`);

  // The write takes the order and waits for its item. The other transaction then asks for the order.
  const statements = t.statements(() => t.embed.update(Order, { id: 1, items: [{ id: 1, quantity: 2 }] }));
  const isWaiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  while ((await t.rows(isWaiting)).length === 0);
  await other.query(`UPDATE orders SET note = 'theirs'; COMMIT`);
  await other.end();

  expect((await statements).filter((text) => /^(ROLLBACK|COMMIT)/.test(text))).toEqual([
    'ROLLBACK;',
    'COMMIT;',
  ]);
  expect([await t.table('orders', 'note'), await t.table('items', 'quantity')]).toEqual([
    [['theirs']],
    [[2]],
  ]);
});

it('runs hooks again on a retry, keeps only the last attempt, and gives up after five', async () => {
  let [attempts, failures] = [0, 2];
  Order.addHook('afterCreate', (_, { transaction }) =>
    attempts++ < failures ? raise('40001', transaction) : undefined,
  );
  await t.embed.insert(Order, {});
  expect([attempts, await Order.count()]).toEqual([3, 1]);

  [attempts, failures] = [0, Infinity];
  expect(await failure(t.embed.insert(Order, {}))).toMatchObject({ status: 409, code: 'write_conflict' });
  expect([attempts, await Order.count()]).toEqual([5, 1]);
});

it("leaves the retry of the caller's own transaction to the caller", async () => {
  let attempts = 0;
  Order.addHook('afterCreate', (_, { transaction }) => (attempts++, raise('40P01', transaction)));
  const error = await failure(
    t.sequelize.transaction((transaction) => t.embed.insert(Order, {}, undefined, { transaction })),
  );
  expect([error.code, attempts]).toEqual(['write_conflict', 1]);
});

it('does not report success when a hook swallowed an error that aborted the transaction', async () => {
  Order.addHook('afterCreate', (_, { transaction }) => raise('22012', transaction).catch(() => undefined));
  for (const reload of [true, false]) {
    expect((await failure(t.embed.insert(Order, {}, undefined, { reload }))).message).toMatch(
      /caught a database error/,
    );
  }
  expect(await Order.count()).toBe(0);
});

it('explains a deferred constraint that fails at the commit', async () => {
  await t.rows(
    'ALTER TABLE tags DROP CONSTRAINT tags_name_key, ADD UNIQUE (name) DEFERRABLE INITIALLY DEFERRED',
  );
  const quiet = jest.spyOn(console, 'warn').mockImplementation(() => undefined);
  expect(
    await failure(
      t.embed.insertMany(
        Tag,
        times(2, () => ({ name: 'a' })),
      ),
    ),
  ).toMatchObject({ status: 409, code: 'unique_violation' });
  quiet.mockRestore();
  expect(await Tag.count()).toBe(0);
});

it("logs a 500 once with the server's words, and no lesser failure", async () => {
  const log = jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
  Order.addHook('afterCreate', (_, { transaction }) => t.embed.insert(Tag, {}, undefined, { transaction }));
  await failure(t.embed.update(Order, { id: 1 }));
  await t.rows('ALTER TABLE tags RENAME TO gone');
  const error = await failure(t.embed.insert(Order, {}));
  await t.rows('ALTER TABLE gone RENAME TO tags');
  expect(log.mock.calls.map(([line]) => line)).toEqual([`${error.message} relation "tags" does not exist`]);
  log.mockRestore();
});
