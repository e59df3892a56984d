import { IsEmail, IsNotEmpty } from 'class-validator';
import { Resource } from 'nestjs-sequelize-resources';
import { Column, HasMany, Model, Table } from 'sequelize-typescript';
import { ownAccount } from '../auth/policies.js';
import { Order } from '../orders/order.entity.js';

@Resource({ policy: ownAccount })
@Table({ tableName: 'customers', underscored: true })
export class Customer extends Model {
  declare id: number;

  @IsNotEmpty()
  @Column({ allowNull: false })
  declare name: string;

  @IsEmail()
  @Column({ allowNull: false, unique: true })
  declare email: string;

  @HasMany(() => Order, { onDelete: 'RESTRICT' })
  declare orders: Order[];
}
