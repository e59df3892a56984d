// The trips hold for an order as applications have it: with tenants, versions, positions and soft deletes.
import { Controller } from '@nestjs/common';
import { CrudController, Embedded, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { useCountedApp } from '../support/trips.js';

@Table({ tableName: 'products', paranoid: true })
class Product extends Model {
  @Column(DataType.TEXT) declare name;
}

@Resource({ policy: { scope: ({ tenant }) => ({ tenant }), assign: ({ tenant }) => ({ tenant }) } })
@Table({ tableName: 'orders', version: true, paranoid: true })
class Order extends Model {
  @Column(DataType.TEXT) declare tenant;
  @Column(DataType.TEXT) declare status;
  @Embedded({ position: 'position' }) @HasMany(() => Item, 'orderId') declare items;
}

@Resource({ policy: { scope: ({ tenant }) => ({ order: { tenant }, quantity: { lt: 100 } }) } })
@Table({ tableName: 'items', paranoid: true })
class Item extends Model {
  @Column(DataType.INTEGER) declare position;
  @Column(DataType.INTEGER) declare quantity;
  @BelongsTo(() => Order, 'orderId') declare order;
  @BelongsTo(() => Product, 'productId') declare product;
  @Embedded() @HasMany(() => Note, 'itemId') declare notes;
}

@Table({ tableName: 'notes', paranoid: true })
class Note extends Model {
  @Column(DataType.TEXT) declare body;
}

@Controller('orders')
class Orders extends CrudController(Order) {}

const t = useCountedApp({
  entities: [Order, Item, Product, Note],
  controllers: [Orders],
  resources: { context: () => ({ tenant: 'a' }) },
});

const item = (quantity) => ({ quantity, productId: 1, notes: [{ body: 'a' }, { body: 'b' }] });
const liveItems = async () =>
  (
    await t.rows(
      `SELECT quantity, position, (SELECT count(*)::int FROM notes WHERE "itemId" = items.id AND "deletedAt" IS NULL) AS notes FROM items WHERE "deletedAt" IS NULL ORDER BY position`,
    )
  ).map(Object.values);

it('takes three trips to insert, edit or delete, and one for its own row', async () => {
  await Product.bulkCreate([{}, {}]);
  let body;
  const trips = (method, url, sent, status) =>
    t.trips(
      async () => ({ body } = await supertest(t.app.getHttpServer())[method](url).send(sent).expect(status)),
    );

  expect(await trips('post', '/orders', { status: 'a', items: [item(1), item(2), item(3)] }, 201)).toBe(3);
  // The caller cannot see this item, and no other may take its position.
  await Item.create({ orderId: 1, quantity: 100, position: 3 });
  const items = [{ ...body.items[0], quantity: 9, productId: 2 }, body.items[2], item(4), item(5)];
  expect(await trips('put', '/orders/1', { ...body, items }, 200)).toBe(3);
  const stored = await liveItems();
  expect(
    stored.filter(([quantity]) => quantity < 100).map(([quantity, , notes]) => [quantity, notes]),
  ).toEqual([
    [9, 2],
    [3, 2],
    [4, 2],
    [5, 2],
  ]);
  expect(new Set(stored.map(([, position]) => position)).size).toBe(5);

  expect(await trips('patch', '/orders/1', { status: 'c' }, 200)).toBe(1);
  await Item.destroy({ where: { quantity: 100 } });
  expect([await trips('delete', '/orders/1', undefined, 204), await liveItems()]).toEqual([3, []]);
  expect(await trips('post', '/orders', { status: 'x' }, 201)).toBe(1);
});
