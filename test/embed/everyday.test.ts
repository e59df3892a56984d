// Many rows at once, increments, the bin, shared targets by name, and the report of what changed.
import { Min } from 'class-validator';
import { Embedded, Field, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { failure, refusal, table, times, useEmbed } from './support.js';

@table('tags')
class Tag extends Model {
  @Column({ type: DataType.TEXT, unique: true }) declare name;
  @Column(DataType.TEXT) declare colour;
}

@table('taggings')
class Tagging extends Model {}

@table('products')
class Product extends Model {
  @Min(0) @Column(DataType.INTEGER) declare stock;
  @Column(DataType.DECIMAL(20, 2)) declare price;
  @Column(DataType.BIGINT) declare views;
  @Field({ writeOnly: true }) @Column(DataType.INTEGER) declare cost;
  @Column({ type: DataType.INTEGER, field: 'cost' }) declare outlay;
  @Embedded({ matchBy: ['name'], targets: 'create' })
  @BelongsToMany(() => Tag, () => Tagging, 'productId', 'tagId')
  declare tags;
}

@table('items', { timestamps: true, paranoid: true, createdAt: false, updatedAt: false })
class Item extends Model {
  @BelongsTo(() => Product, 'productId') declare product;
}

@table('payments')
class Payment extends Model {}

@Resource({
  policy: {
    scope: (_, action) => (action === 'read' ? { tenant: 1 } : { tenant: 1, status: { ne: 'paid' } }),
  },
})
@table('orders', { timestamps: true, paranoid: true, version: true, createdAt: false, updatedAt: false })
class Order extends Model {
  @Column({ type: DataType.INTEGER, defaultValue: 1 }) declare tenant;
  @Column({ type: DataType.TEXT, validate: { len: [2, 10] } }) declare status;
  @Embedded() @HasMany(() => Item, { foreignKey: 'orderId', onDelete: 'RESTRICT' }) declare items;
  @Embedded({ orphans: 'unlink' })
  @HasMany(() => Payment, { foreignKey: 'orderId', onDelete: 'CASCADE' })
  declare payments;
}

@table('audits')
class Audit extends Model {}

let onWrite;
const t = useEmbed([Order, Audit], {
  resources: { onWrite: (event) => onWrite?.(event) },
  sequelize: { pool: { max: 10 } },
});
const asCaller = { context: {} };
afterEach(() => void (onWrite = undefined));

describe('many rows at once', () => {
  const orders = () => t.table('orders', 'id', 'status', 'version');
  beforeEach(() =>
    t.embed.insertMany(Order, [
      { status: 'open', items: [{}] },
      { status: 'open' },
      { status: 'paid' },
      { status: 'open', tenant: 2 },
    ]),
  );

  it('updates the readable matches, with versions and owned rows', async () => {
    expect(
      await t.embed.updateMany(Order, { status: 'open' }, { status: 'sent', items: [] }, asCaller),
    ).toEqual({ count: 2 });
    expect(await orders()).toEqual([
      [1, 'sent', 1],
      [2, 'sent', 1],
      [3, 'paid', 0],
      [4, 'open', 0],
    ]);
    expect(await Item.count()).toBe(0);
  });

  it('removes them with what they own', async () => {
    expect(await t.embed.removeMany(Order, { items: { some: {} } }, asCaller)).toEqual({ count: 1 });
    expect([await Order.count(), await Item.count()]).toEqual([3, 0]);
  });

  it.each([
    [' forbidden', () => t.embed.updateMany(Order, {}, { status: 'sent' }, asCaller)],
    [' forbidden', () => t.embed.removeMany(Order, {}, asCaller)],
    ['/filter limit_exceeded', () => t.embed.removeMany(Order, { status: 'open' }, { max: 2 })],
    ['/filter invalid_query', () => t.embed.removeMany(Order, undefined)],
    ['/status len', () => t.embed.updateMany(Order, {}, { status: 'x' })],
    ['/id key_mismatch', () => t.embed.updateMany(Order, {}, { id: 1, status: 'sent' })],
    ['/state unknown_field', () => t.embed.updateMany(Order, { id: 99 }, { state: 'sent' })],
  ])('changes nothing on%s', async (issue, write) => {
    const before = await orders();
    expect(await refusal(write())).toEqual([issue]);
    expect(await orders()).toEqual(before);
  });

  it('takes as many statements for 200 rows as for 4', async () => {
    const count = async (status) =>
      (await t.statements(() => t.embed.updateMany(Order, {}, { status, items: [{}, {}, {}] }))).length;
    const few = await count('few');
    await t.embed.insertMany(
      Order,
      times(196, () => ({ items: [{}] })),
    );
    expect([await count('many'), await Item.count()]).toEqual([few, 600]);
  });

  it('deletes for good with force, from the bin too', async () => {
    await t.embed.update(Order, { id: 2, payments: [{}] });
    await t.embed.remove(Order, 1);
    for (const id of [1, 2]) await t.embed.remove(Order, id, undefined, { ...asCaller, force: true });
    expect(await t.table('payments', 'orderId')).toEqual([[null]]);
    expect((await failure(t.embed.remove(Order, 4, undefined, { ...asCaller, force: true }))).code).toBe(
      'not_found',
    );
    expect([await t.table('orders', 'id'), await t.table('items', 'id')]).toEqual([[[3], [4]], []]);
  });
});

describe('increment', () => {
  const update = (values, options?) => t.embed.update(Product, { id: 1, ...values }, undefined, options);
  beforeEach(() =>
    t.embed.insert(Product, { stock: 10, price: '12345678901234567.10', views: '9007199254740993', cost: 1 }),
  );

  it('sells ten units to twenty buyers', async () => {
    const sales = await Promise.allSettled(times(20, () => update({ stock: { increment: -1 } })));
    expect(sales.flatMap(({ reason }) => reason?.status ?? [])).toEqual(times(10, () => 422));
    expect(await t.table('products', 'stock')).toEqual([[0]]);
  });

  it('is exact, and adds up at any depth', async () => {
    const product = {
      id: 1,
      stock: { increment: '-2' },
      price: { increment: -0.3 },
      views: { increment: 1 },
    };
    await t.embed.insert(Order, { items: [{ product }, { product }] }, ['items.product']);
    expect(await t.table('products', 'stock', 'price', 'views')).toEqual([
      [6, '12345678901234566.50', '9007199254740995'],
    ]);
  });

  it.each([
    ['/stock invalid_value', () => update({ stock: { increment: 0.5 } })],
    ['/stock out_of_range', () => update({ stock: { increment: 2 ** 31 } })],
    ['/stock invalid_value', () => t.embed.insert(Product, { stock: { increment: 1 } })],
    ['/cost forbidden', () => update({ cost: { increment: 1 } }, asCaller)],
  ])('is refused as %s', async (issue, write) => {
    expect(await refusal(write())).toEqual([issue]);
    expect(await t.table('products', 'stock', 'cost')).toEqual([[10, 1]]);
  });
});

it("targets: 'create' makes the missing tags and edits no shared one", async () => {
  await Tag.create({ name: 'old', colour: 'red' });
  await t.embed.insert(Product, {
    stock: 0,
    tags: [
      { name: 'old', colour: 'blue' },
      { name: 'new', colour: 'green' },
    ],
  });
  await t.embed.update(Product, { id: 1, tags: [{ id: 1, name: 'renamed' }, { name: 'new' }] });
  expect([await t.table('tags', 'name', 'colour'), await Tagging.count()]).toEqual([
    [
      ['new', 'green'],
      ['old', 'red'],
    ],
    2,
  ]);
});

describe('onWrite', () => {
  async function reported(write) {
    const events = [];
    onWrite = (event) => void events.push(event);
    await write();
    return events.map(({ changes }) =>
      changes.map(({ entity, operation, key, before, after }) => [operation, entity, key, before, after]),
    );
  }

  it('is told each row once, with what differs, and secrets masked', async () => {
    const product = { id: 1, stock: 1, price: null, views: null, cost: '[masked]', outlay: '[masked]' };
    expect(
      await reported(() => t.embed.insert(Product, { stock: 1, cost: 5, tags: [{ name: 'a' }] })),
    ).toEqual([
      [
        ['insert', Product, { id: 1 }, null, product],
        ['insert', Tag, { id: 1 }, null, { id: 1, name: 'a', colour: null }],
        ['insert', Tagging, { productId: 1, tagId: 1 }, null, { productId: 1, tagId: 1 }],
      ],
    ]);
    expect(
      await reported(() => t.embed.update(Product, { id: 1, stock: 1, cost: 6, price: 2, tags: [] })),
    ).toEqual([
      [
        ['delete', Tagging, { productId: 1, tagId: 1 }, { productId: 1, tagId: 1 }, null],
        [
          'update',
          Product,
          { id: 1 },
          { price: null, cost: '[masked]', outlay: '[masked]' },
          { price: '2.00', cost: '[masked]', outlay: '[masked]' },
        ],
      ],
    ]);
    expect(await reported(() => t.embed.update(Product, { id: 1, stock: 1 }))).toEqual([]);
    expect(await reported(() => t.embed.plan(Product, { id: 1, stock: 2 }))).toEqual([]);
  });

  it('tells a soft delete and a restore', async () => {
    await t.embed.insert(Order, { items: [{}] });
    const events = await reported(async () => (await t.embed.remove(Order, 1), t.embed.restore(Order, 1)));
    expect(
      events.map((changes) => changes.map(([operation, { name }]) => `${operation} ${name}`).sort()),
    ).toEqual([
      ['delete Item', 'delete Order'],
      ['restore Item', 'restore Order'],
    ]);
  });

  it('writes in the same transaction, without being told of that, and undoes the write when it throws', async () => {
    onWrite = async ({ transaction, context }) => {
      await t.embed.insert(Audit, {}, undefined, { transaction });
      if (context) throw new Error('no');
    };
    await t.embed.insert(Order, {});
    expect((await failure(t.embed.insert(Order, { status: 'open' }, undefined, asCaller))).message).toBe(
      'no',
    );
    expect([await Order.count(), await Audit.count()]).toEqual([1, 1]);
  });
});
