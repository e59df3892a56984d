import { IsNotEmpty } from 'class-validator';
import { Resource } from 'nestjs-sequelize-resources';
import { Column, Model, Table } from 'sequelize-typescript';
import { staffWrites } from '../auth/policies.js';

/** The part of the shop that picks and packs an item. */
@Resource({ policy: staffWrites })
@Table({ tableName: 'departments', timestamps: false })
export class Department extends Model {
  declare id: number;

  @IsNotEmpty()
  @Column({ allowNull: false, unique: true })
  declare name: string;
}
