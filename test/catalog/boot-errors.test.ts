import { Embedded, Field, JoinOn, Resource } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  HasOne,
  Model,
  Table,
} from 'sequelize-typescript';
import { failure, startApp } from '../support/app.js';
import { describeEntities } from './describe.js';

/** A sound model, for each case to add one mistake to. */
function shop() {
  @Table
  class Order extends Model {
    @Column(DataType.TEXT) declare note;
    @HasMany(() => Item) declare items;
  }
  @Table
  class Item extends Model {
    @Column(DataType.TEXT) declare sku;
    @ForeignKey(() => Order) @Column({ type: DataType.INTEGER, allowNull: false }) declare orderId;
  }
  @Table
  class Tag extends Model {}
  @Table
  class OrderTag extends Model {
    @ForeignKey(() => Order) @Column(DataType.INTEGER) declare orderId;
    @ForeignKey(() => Tag) @Column(DataType.INTEGER) declare tagId;
  }
  return { Order, Item, Tag, OrderTag };
}

const put = (model, property, ...decorators) =>
  decorators.forEach((decorate) => decorate(model.prototype, property));

describe.each([false, true])('repositoryMode %s', (repositoryMode) => {
  async function refused(mistake, property, message) {
    const models = shop();
    mistake(models);
    const error = await failure(describeEntities([models.Order], { repositoryMode }));
    expect(error.message.split(': ')[0]).toBe(property ? `Order.${property}` : 'Order');
    expect(error.message).toContain(message);
    expect(error.code).toBe('invalid_declaration');
  }

  test.each([
    ['items', 'Two relations use this alias', (m) => [HasOne(() => m.Item)]],
    [
      'items',
      'Two relations use this alias',
      (m) => [
        JoinOn(
          () => m.Item,
          () => 'true',
        ),
      ],
    ],
    ['note', 'both a column and a relation', (m) => [HasOne(() => m.Item)]],
    ['other', 'got undefined. Look for a circular import', () => [HasOne(() => undefined)]],
    [
      'other',
      'got undefined',
      (m) => [
        BelongsToMany(
          () => m.Tag,
          () => undefined,
        ),
      ],
    ],
    ['other', 'Bare needs @Table', () => [HasOne(() => class Bare extends Model {}, 'orderId')]],
    [
      'other',
      'Plain must extend the Model',
      () => [
        JoinOn(
          () => class Plain {},
          () => 'true',
        ),
      ],
    ],
    ['tag', 'Order has no key to Tag. Put @ForeignKey(() => Tag)', (m) => [BelongsTo(() => m.Tag)]],
    ['tags', 'Tag has no key to Order', (m) => [HasMany(() => m.Tag)]],
    [
      'tags',
      'Item has no key to Tag',
      (m) => [
        BelongsToMany(
          () => m.Tag,
          () => m.Item,
        ),
      ],
    ],
    ['tags', 'needs `through`', (m) => [BelongsToMany(() => m.Tag, {})]],
    ['tags', 'Name foreignKey and otherKey', (m) => [BelongsToMany(() => m.Tag, 'Links')]],
    [
      'twins',
      'Both keys of OrderTag are "orderId"',
      (m) => [
        BelongsToMany(
          () => m.Order,
          () => m.OrderTag,
        ),
      ],
    ],
    [
      'tags',
      'swap foreignKey and otherKey',
      (m) => [
        BelongsToMany(
          () => m.Tag,
          () => m.OrderTag,
          'tagId',
          'orderId',
        ),
      ],
    ],
    ['note', '@Embedded() needs @HasMany', () => [Embedded()]],
    ['items', 'Item.orderId to null, but it is NOT NULL', () => [Embedded({ orphans: 'unlink' })]],
    ['items', "must be 'delete', 'unlink' or 'keep'", () => [Embedded({ orphans: 'drop' })]],
    ['items', 'Did you mean "orphans"?', () => [Embedded({ orphan: 'keep' })]],
    ['items', 'It takes orphans, adopt, matchBy, position', () => [Embedded({ targets: 'write' })]],
    [
      'tags',
      "must be 'link' or 'write'",
      (m) => [
        BelongsToMany(
          () => m.Tag,
          () => m.OrderTag,
        ),
        Embedded({ targets: 'all' }),
      ],
    ],
    ['items', 'Unknown column of Item "skus". Did you mean "sku"?', () => [Embedded({ matchBy: ['skus'] })]],
    ['items', '`matchBy` must be a list', () => [Embedded({ matchBy: 'sku' })]],
    ['items', 'Unknown column of Item "rank"', () => [Embedded({ position: 'rank' })]],
    ['items', 'must be an integer', () => [Embedded({ position: 'sku' })]],
    ['other', '@Field() needs @Column', () => [Field()]],
    ['note', 'Did you mean "hidden"?', () => [Field({ hiden: true })]],
    ['note', 'both readOnly and writeOnly', () => [Field({ readOnly: true, writeOnly: true })]],
    ['note', 'must be lists', () => [Field({ tags: 'admin' })]],
    ['note', 'without dots or commas', () => [Field({ as: 'a.b' })]],
    ['note', 'already that of "id"', () => [Field({ as: 'id' })]],
    ['note', 'A date pattern needs a DATE', () => [Field({ format: 'yyyy' })]],
  ])('Order.%s: %s', (property, message, decorators) =>
    refused((models) => put(models.Order, property, ...decorators(models)), property, message),
  );

  test.each([
    [{ policies: {} }, 'Unknown option "policies"'],
    [{ policy: undefined }, 'Look for a circular import'],
    [{ policy: { scopes: () => true } }, 'needs `scope` or `assign`'],
  ])('@Resource(%j)', (options, message) =>
    refused(({ Order }) => Resource(options)(Order), undefined, message),
  );

  test('both sides of a join table without a class name the same foreignKey', () =>
    refused(
      ({ Order, Tag }) => {
        put(
          Order,
          'tags',
          BelongsToMany(() => Tag, 'Links', 'tagId', 'orderId'),
        );
        put(
          Tag,
          'orders',
          BelongsToMany(() => Order, 'Links', 'tagId', 'orderId'),
        );
      },
      'tags',
      'swap foreignKey and otherKey',
    ));

  test('of two sides, the one with swapped keys is blamed', async () => {
    const { Order, Tag, OrderTag } = shop();
    put(
      Order,
      'tags',
      BelongsToMany(
        () => Tag,
        () => OrderTag,
        'orderId',
        'tagId',
      ),
    );
    put(
      Tag,
      'orders',
      BelongsToMany(
        () => Order,
        () => OrderTag,
        'orderId',
        'tagId',
      ),
    );
    expect((await failure(describeEntities([Order], { repositoryMode }))).message).toMatch(/^Tag\.orders: /);
  });
});

test.each([
  ['before', ({ Item }) => HasOne(() => Item), /^Order\.items: Two relations/],
  ['after', () => Embedded({ orphans: 'unlink' }), /^Order\.items: orphans/],
])('a mistake found %s connecting stops a real application', async (_, decorator, message) => {
  const models = shop();
  put(models.Order, 'items', decorator(models));
  expect((await failure(startApp({ entities: [models.Order] }))).message).toMatch(message);
});
