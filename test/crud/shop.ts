import { Controller } from '@nestjs/common';
import { Min } from 'class-validator';
import { CrudController, Embedded, Field, Resource } from 'nestjs-sequelize-resources';
import {
  AllowNull,
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  HasMany,
  HasOne,
  Model,
  PrimaryKey,
  Table,
} from 'sequelize-typescript';

export const controllerOf = (path, model, options?) => {
  const name = `${path[0].toUpperCase()}${path.slice(1)}Controller`;
  const controller = { [name]: class extends CrudController(model, options) {} }[name];
  Controller(path)(controller);
  return controller;
};

/** Fresh classes for each application, since Sequelize binds a class to one connection. */
export function defineShop() {
  const policy = { scope: ({ tenant }) => ({ tenant }), assign: ({ tenant }) => ({ tenant }) };

  @Resource({ policy })
  @Table({ tableName: 'customers', timestamps: false })
  class Customer extends Model {
    @Field({ hidden: true }) @Column(DataType.TEXT) tenant;
    @Column(DataType.TEXT) name;
  }

  @Table({ tableName: 'products', timestamps: false })
  class Product extends Model {
    @Column({ type: DataType.TEXT, unique: true }) name;
    @Column(DataType.INTEGER) price;
  }

  @Table({ tableName: 'items', timestamps: false })
  class Item extends Model {
    @Min(1) @AllowNull(false) @Column(DataType.INTEGER) quantity;
    @AllowNull(false) @Column(DataType.INTEGER) orderId;
    @Column(DataType.INTEGER) productId;
    @BelongsTo(() => Product, 'productId') product;
    @BelongsTo(() => Order, 'orderId') order;
  }

  @Table({ tableName: 'invoices', timestamps: false })
  class Invoice extends Model {
    @Column(DataType.TEXT) number;
    @Column(DataType.INTEGER) orderId;
  }

  @Table({ tableName: 'tags', timestamps: false })
  class Tag extends Model {
    @Column(DataType.TEXT) name;
  }

  @Table({ tableName: 'taggings', timestamps: false })
  class Tagging extends Model {
    @Column(DataType.INTEGER) weight;
  }

  @Resource({ policy })
  @Table({ tableName: 'orders', version: true, paranoid: true })
  class Order extends Model {
    @Field({ hidden: true }) @Column(DataType.TEXT) tenant;
    @Field({ label: 'Note' }) @Column(DataType.TEXT) note;
    @Field({ as: 'rush' }) @Column(DataType.BOOLEAN) isRush;
    @Column(DataType.INTEGER) total;
    @Column(DataType.DATE) dueAt;
    @Column(DataType.ENUM('open', 'paid')) status;
    @Field({ tags: ['admin'] }) @Column(DataType.DECIMAL(10, 2)) margin;
    @Field({ readOnly: true }) @Column(DataType.TEXT) createdBy;
    @Column(DataType.INTEGER) customerId;
    @BelongsTo(() => Customer, 'customerId') customer;
    @Embedded() @HasMany(() => Item, 'orderId') items;
    @Embedded() @HasOne(() => Invoice, 'orderId') invoice;
    @BelongsToMany(() => Tag, () => Tagging, 'orderId', 'tagId') tags;
  }

  @Table({ tableName: 'stocks', timestamps: false })
  class Stock extends Model {
    @PrimaryKey @Column(DataType.TEXT) place;
    @PrimaryKey @Column(DataType.TEXT) code;
    @Column(DataType.INTEGER) amount;
  }

  const models = { Customer, Product, Item, Invoice, Tag, Tagging, Order, Stock };
  const controllers = [
    controllerOf('orders', Order, {
      include: ['items.product', 'customer', 'tags'],
      associations: true,
      routes: { restore: true },
    }),
    controllerOf('items', Item, { associations: ['order'], routes: { create: false, list: false } }),
    controllerOf('products', Product, { href: true }),
    controllerOf('stocks', Stock),
    controllerOf('taggings', Tagging),
    controllerOf('notes', Order, {
      fields: ['note'],
      embed: [],
      pageSize: { default: 2, max: 3 },
      ownParameters: ['token'],
    }),
  ];
  return { ...models, entities: Object.values(models), controllers };
}
