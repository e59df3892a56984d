import { Max, Min } from 'class-validator';
import { Embedded, type Relation, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, ForeignKey, Model, Table } from 'sequelize-typescript';
import { ownItems } from '../auth/policies.js';
import { Product } from '../catalog/product.entity.js';
import { Department } from './department.entity.js';
import { Order } from './order.entity.js';

/** Changing an item changes its order, so the order's policy must allow it too. */
@Resource({ policy: ownItems })
@Table({
  tableName: 'items',
  underscored: true,
  timestamps: false,
  indexes: [{ fields: ['order_id'] }, { fields: ['product_id'] }, { fields: ['department_id'] }],
})
export class Item extends Model {
  declare id: number;

  @Min(1)
  @Max(10_000)
  @Column({ type: DataType.INTEGER, allowNull: false })
  declare quantity: number;

  @ForeignKey(() => Order)
  @Column({ allowNull: false })
  declare orderId: number;

  @BelongsTo(() => Order, { onDelete: 'CASCADE' })
  declare order: Relation<Order>;

  @ForeignKey(() => Product)
  @Column({ allowNull: false })
  declare productId: number;

  /** Not embedded: an order can point at a product, but never changes one. */
  @BelongsTo(() => Product, { onDelete: 'RESTRICT' })
  declare product: Relation<Product>;

  @ForeignKey(() => Department)
  @Column(DataType.INTEGER)
  declare departmentId: number | null;

  /** Embedded: `{ name: 'Gifts' }` finds that department, or creates it if its policy lets the caller. */
  @Embedded({ matchBy: ['name'] })
  @BelongsTo(() => Department, { onDelete: 'SET NULL' })
  declare department: Relation<Department> | null;
}
