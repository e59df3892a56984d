// A parent can lose a child without being named: to a parent of another type, or to a foreign key's cascade.
import { Embedded, Resource } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { failure, table, useEmbed } from './support.js';

const policy = {
  scope: ({ tenant }, action) => (action === 'read' ? { tenant } : { tenant, locked: false }),
};
const about = (kind) => ({ foreignKey: 'aboutId', constraints: false, scope: { aboutKind: kind } });

@table('remarks')
class Remark extends Model {
  @Column(DataType.TEXT) declare aboutKind;
}

@table('lines')
class Line extends Model {}

@table('stickers')
class Sticker extends Model {}

@table('labels')
class Label extends Model {}

@table('products')
class Product extends Model {
  @HasMany(() => Line, { foreignKey: 'productId', onDelete: 'CASCADE' }) declare lines;
  @Embedded({ adopt: true }) @HasMany(() => Remark, about('product')) declare remarks;
}

@Resource({ policy })
@table('orders', { version: true })
class Order extends Model {
  @Column(DataType.INTEGER) declare tenant;
  @Column({ type: DataType.BOOLEAN, defaultValue: false }) declare locked;
  @Embedded() @HasMany(() => Line, { foreignKey: 'orderId', onDelete: 'CASCADE' }) declare lines;
  @Embedded() @HasMany(() => Remark, about('order')) declare remarks;
  @Embedded() @BelongsToMany(() => Label, () => Sticker, 'orderId', 'labelId') declare labels;
}

@table('brands')
class Brand extends Model {
  @HasMany(() => Product, { foreignKey: 'brandId', onDelete: 'CASCADE' }) declare products;
  @HasMany(() => Order, { foreignKey: 'brandId', onDelete: 'CASCADE' }) declare orders;
}

const t = useEmbed([Order, Brand]);
const mine = { context: { tenant: 1 } };
const versions = async () => (await t.table('orders', 'id', 'version')).map(([, version]) => version);
const held = async () => [
  await Line.count(),
  await Sticker.count(),
  await Remark.count({ where: { aboutKind: 'order' } }),
];

// Order 1 is the caller's, 2 is theirs but locked, and 3 is another tenant's. All other rows are numbered alike.
beforeEach(async () => {
  await Brand.bulkCreate([{}, {}, {}]);
  await Label.bulkCreate([{}, {}, {}]);
  await Product.bulkCreate([1, 2, 3].map((brandId) => ({ brandId })));
  const orders = [{ tenant: 1 }, { tenant: 1, locked: true }, { tenant: 2 }];
  await t.embed.insertMany(
    Order,
    orders.map((order, index) => ({
      ...order,
      lines: [{ productId: index + 1 }],
      remarks: [{}],
      labels: [index + 1],
    })),
  );
});

const ways = {
  'a parent of another type with the same key': (id, options) =>
    t.embed.update(Product, { id, remarks: [id] }, undefined, options),
  'a cascade': (id, options) => t.embed.remove(Product, id, undefined, options),
  'a cascade of two steps': (id, options) => t.embed.remove(Brand, id, undefined, options),
  'a cascade into its links': (id, options) => t.embed.removeMany(Label, { id }, options),
};

it.each(Object.keys(ways))(
  'a parent that loses a child to %s has a say, and gets a new version',
  async (way) => {
    expect((await failure(ways[way](2, mine))).code).toBe('forbidden');
    await failure(ways[way](3, mine));
    expect([await held(), await versions()]).toEqual([
      [3, 3, 3],
      [0, 0, 0],
    ]);

    await ways[way](1, mine);
    await ways[way](3, {});
    expect((await held()).toSorted()).toEqual([1, 3, 3]);
    expect(await versions()).toEqual([1, 0, 1]);
  },
);

it('does not write a parent that the same cascade takes', async () => {
  await Order.update({ brandId: 1 }, { where: { id: 1 } });
  expect(await t.writes(() => t.embed.remove(Brand, 1, undefined, mine))).toEqual(['DELETE brands']);
  expect(await t.table('orders', 'id')).toEqual([[2], [3]]);
});
