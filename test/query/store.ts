import { Field, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';

@Table({ tableName: 'customers', timestamps: false })
export class Customer extends Model {
  @Column(DataType.STRING) declare name;
  @Column(DataType.STRING) declare country;
  @Field({ filterable: false }) @Column(DataType.INTEGER) declare age;
  @Column({
    type: DataType.STRING,
    get() {
      return this.getDataValue('card')?.slice(-2);
    },
  })
  declare card;
  @HasMany(() => Order, 'customerId') declare orders;
}

// A shop's staff read its orders, and may delete those that are not paid. Guests delete none.
const scope = ({ shop, guest }, action) =>
  action !== 'delete' ? { shop } : !guest && { shop, status: { ne: 'paid' } };

@Resource({ policy: { scope } })
@Table({ tableName: 'orders', paranoid: true, updatedAt: false })
export class Order extends Model {
  @Field({ hidden: true }) @Column(DataType.INTEGER) declare shop;
  @Column(DataType.STRING) declare status;
  @Column(DataType.DECIMAL(20, 2)) declare total;
  @Field({ tags: ['admin'] }) @Column(DataType.BIGINT) declare margin;
  @Column(DataType.DATEONLY) declare due;
  @Column(DataType.TEXT) declare note;
  @BelongsTo(() => Customer, 'customerId') declare customer;
  @HasMany(() => Item, 'orderId') declare items;
  @BelongsToMany(() => Label, 'order_labels', 'orderId', 'labelId') declare labels;
}

@Resource({ policy: { scope: ({ shop }) => ({ order: { shop } }) } })
@Table({ tableName: 'items', timestamps: false })
export class Item extends Model {
  @Column(DataType.INTEGER) declare quantity;
  @Field({ format: (cents) => cents / 100, parse: (amount) => amount * 100 })
  @Column(DataType.INTEGER)
  declare price;
  @BelongsTo(() => Order, 'orderId') declare order;
}

@Table({ tableName: 'labels', timestamps: false })
export class Label extends Model {
  @Column(DataType.STRING) declare name;
}

/** Orders 1 to 4 are shop 1's and alive, 5 is shop 2's, and 6 to 8 are deleted. Customer 3 has none. */
export function seedStore(t) {
  return t.rows(`
    INSERT INTO customers (name, country, age, card) VALUES ('ann', 'NO', 30, '1234'), ('bob', NULL, 40, '5678'), ('cy', 'NO', 50, NULL);
    INSERT INTO orders (shop, "customerId", status, total, margin, due, "createdAt", "deletedAt") VALUES
      (1, 1, 'paid', 100.25, 9007199254740993, '2026-03-01', '2026-02-28 23:30Z', NULL),
      (1, 1, 'paid', 20.25, 1, '2026-03-02', '2026-03-15 12:10Z', NULL),
      (1, 2, 'open', 5, 1, NULL, '2026-03-15 12:50Z', NULL),
      (1, NULL, 'open', 1, 1, '2026-12-31', '2026-04-01 00:00Z', NULL),
      (2, 2, 'paid', 1000, 1, NULL, '2026-03-01 00:00Z', NULL),
      (1, 1, 'open', 7, 1, NULL, '2026-03-01 00:00Z', now()),
      (1, 1, 'paid', 8, 1, NULL, '2026-03-01 00:00Z', now()),
      (2, 1, 'open', 9, 1, NULL, '2026-03-01 00:00Z', now());
    INSERT INTO items ("orderId", quantity, price) VALUES (1, 2, 150), (1, 3, 250), (2, 4, 150), (3, 1, 50), (5, 70, 1), (6, 9, 1);
    INSERT INTO labels (name) VALUES ('x'), ('y');
    INSERT INTO order_labels ("orderId", "labelId", "createdAt") VALUES (1, 1, now()), (1, 2, now()), (2, 1, now())`);
}

export const staff = { context: { shop: 1 } };
