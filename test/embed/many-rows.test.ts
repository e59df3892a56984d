import { setTimeout as sleep } from 'node:timers/promises';
import { EmbedService } from 'nestjs-sequelize-resources';
import { AfterFind, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

@Table({ tableName: 'items', timestamps: false })
class Item extends Model {}

@Table({ tableName: 'orders', timestamps: false })
class Order extends Model {
  @Column(DataType.TEXT) note;
  @HasMany(() => Item, 'orderId') items;
}

@Table({ tableName: 'memos', timestamps: false })
class Memo extends Model {
  @Column(DataType.BOOLEAN) sealed;
  @AfterFind static hide(found) {
    if (Array.isArray(found)) found.splice(0, found.length, ...found.filter(({ sealed }) => !sealed));
  }
}

const t = useApp({ entities: [Order, Memo] });
const embed = () => t.get(EmbedService);

/** Runs `statement` in a transaction that commits once the call waits for it. */
async function during(statement, call) {
  const transaction = await t.sequelize.transaction();
  await t.sequelize.query(statement, { transaction });
  let hasEnded = false;
  const running = call().finally(() => (hasEnded = true));
  const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  while (!hasEnded && (await t.rows(waiting)).length === 0) await sleep(10);
  await transaction.commit();
  return running;
}

describe.each([
  ['removeMany', (filter) => embed().removeMany(Order, filter)],
  ['updateMany', (filter) => embed().updateMany(Order, filter, { note: 'changed' })],
])('%s', (_, many) => {
  const addItem = 'INSERT INTO items ("orderId") VALUES (1)';

  test.each([
    ['gains a child', addItem, { items: { none: {} } }],
    ['passes a count', addItem, { items: { count: 0 } }],
    ['gets another value', 'UPDATE orders SET id = 9 WHERE id = 1', { id: { lt: 9 } }],
  ])('leaves a row that %s while the call waits', async (_, statement, filter) => {
    await Order.bulkCreate([{ note: 'first' }, { note: 'second' }]);
    expect(await during(statement, () => many(filter))).toEqual({ count: 1 });
    expect(await t.rows(`SELECT note FROM orders WHERE note <> 'changed'`)).toEqual([{ note: 'first' }]);
  });

  test('takes {} for all rows, and refuses a filter that is missing', async () => {
    await Order.bulkCreate([{}, {}]);
    for (const filter of [undefined, null]) expect((await failure(many(filter))).code).toBe('invalid_query');
    expect(await many({})).toEqual({ count: 2 });
  });
});

test('rows that afterFind hides are neither written nor counted towards max', async () => {
  await Memo.bulkCreate([true, true, true, false, false].map((sealed) => ({ sealed })));
  expect((await failure(embed().removeMany(Memo, {}, { max: 1 }))).code).toBe('limit_exceeded');
  expect(await embed().removeMany(Memo, {}, { max: 2 })).toEqual({ count: 2 });
  expect(await t.rows('SELECT id FROM memos ORDER BY id')).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
});
