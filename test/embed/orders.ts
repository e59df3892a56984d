import { Min } from 'class-validator';
import { Embedded, type Relation } from 'nestjs-sequelize-resources';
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

@Table({ tableName: 'departments', timestamps: false })
export class Department extends Model {
  @Column({ allowNull: false }) declare name: string;
}

@Table({ tableName: 'tags', timestamps: false })
export class Tag extends Model {
  @Column({ unique: true }) declare name: string;
}

@Table({ tableName: 'orders' })
export class Order extends Model {
  @Column declare note: string;
  @Column declare status: string;
  @Embedded() @HasMany(() => Item) declare items: Item[];
  @Embedded() @HasOne(() => Address) declare address: Relation<Address>;
  @Embedded() @BelongsToMany(() => Tag, () => OrderTag) declare tags: Tag[];
  @HasMany(() => Payment, { onDelete: 'RESTRICT' }) declare payments: Payment[];
}

@Table({ tableName: 'items' })
export class Item extends Model {
  @Min(1) @Column({ type: DataType.INTEGER, allowNull: false }) declare quantity: number;
  @Column(DataType.STRING(10)) declare label: string;
  @ForeignKey(() => Order) @Column({ allowNull: false }) declare orderId: number;
  @BelongsTo(() => Order) declare order: Relation<Order>;
  @ForeignKey(() => Department) @Column declare departmentId: number;
  @BelongsTo(() => Department) declare department: Relation<Department>;
  @Embedded() @HasMany(() => Note, { onDelete: 'NO ACTION' }) declare notes: Note[];
}

@Table({ tableName: 'notes', timestamps: false })
export class Note extends Model {
  @Column declare text: string;
  @ForeignKey(() => Item) @Column({ allowNull: false }) declare itemId: number;
}

@Table({ tableName: 'addresses', timestamps: false })
export class Address extends Model {
  @Column declare city: string;
  @Column declare street: string;
  @ForeignKey(() => Order) @Column({ allowNull: false, unique: true }) declare orderId: number;
}

@Table({ tableName: 'order_tags', timestamps: false })
export class OrderTag extends Model {
  @ForeignKey(() => Order) @Column declare orderId: number;
  @ForeignKey(() => Tag) @Column declare tagId: number;
  @Column(DataType.INTEGER) declare weight: number;
}

@Table({ tableName: 'payments', timestamps: false })
export class Payment extends Model {
  @Column(DataType.DECIMAL(8, 2)) declare amount: string;
  @BelongsTo(() => Order, { onDelete: 'RESTRICT' }) declare order: Relation<Order>;
  @ForeignKey(() => Order) @Column({ allowNull: false }) declare orderId: number;
}
