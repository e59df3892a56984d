import type { Relation } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, ForeignKey, Model, Table } from 'sequelize-typescript';
import { Author } from './author.js';

@Table
export class Biography extends Model {
  @ForeignKey(() => Author) @Column declare authorId: number;
  @BelongsTo(() => Author) declare author: Relation<Author>;
}
