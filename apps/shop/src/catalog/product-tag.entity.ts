import { Column, ForeignKey, Model, Table } from 'sequelize-typescript';
import { Product } from './product.entity.js';
import { Tag } from './tag.entity.js';

@Table({ tableName: 'product_tags', underscored: true, timestamps: false, indexes: [{ fields: ['tag_id'] }] })
export class ProductTag extends Model {
  @ForeignKey(() => Product)
  @Column
  declare productId: number;

  @ForeignKey(() => Tag)
  @Column
  declare tagId: number;
}
