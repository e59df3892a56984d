import { Embedded, Field, type Relation, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, ForeignKey, HasMany, Model, Table } from 'sequelize-typescript';
import { ownOrders } from '../auth/policies.js';
import { Customer } from '../customers/customer.entity.js';
import { Item } from './item.entity.js';

const statuses = ['open', 'paid', 'shipped', 'cancelled'] as const;

/** `version` gives each order an ETag. It changes with the items too, so a stale `If-Match` is always a 412. */
@Resource({ policy: ownOrders })
@Table({ tableName: 'orders', underscored: true, version: true, indexes: [{ fields: ['customer_id'] }] })
export class Order extends Model {
  declare id: number;

  @Field({ writeTags: ['staff'] })
  @Column({ type: DataType.ENUM(...statuses), allowNull: false, defaultValue: 'open' })
  declare status: (typeof statuses)[number];

  @Column(DataType.TEXT)
  declare note: string | null;

  @Field({ tags: ['staff'] })
  @Column(DataType.TEXT)
  declare staffNote: string | null;

  @ForeignKey(() => Customer)
  @Column({ allowNull: false })
  declare customerId: number;

  @BelongsTo(() => Customer, { onDelete: 'RESTRICT' })
  declare customer: Relation<Customer>;

  /** Written and deleted with the order. An item that an update's list leaves out is deleted. */
  @Embedded()
  @HasMany(() => Item, { onDelete: 'CASCADE' })
  declare items: Item[];
}
