import type { Relation } from 'nestjs-sequelize-resources';
import { Column, DataType, HasOne, Model, Table } from 'sequelize-typescript';
import { Biography } from './biography.js';

@Table
export class Author extends Model {
  @Column(DataType.TEXT) declare name: string;
  @HasOne(() => Biography) declare biography: Relation<Biography>;
}
