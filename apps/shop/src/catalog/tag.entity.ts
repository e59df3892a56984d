import { IsNotEmpty } from 'class-validator';
import { Resource } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { staffWrites } from '../auth/policies.js';

@Resource({ policy: staffWrites })
@Table({ tableName: 'tags', timestamps: false })
export class Tag extends Model {
  declare id: number;

  @IsNotEmpty()
  @Column({ type: DataType.STRING(40), allowNull: false, unique: true })
  declare name: string;
}
