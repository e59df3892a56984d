import { IsNotEmpty, Matches } from 'class-validator';
import { Embedded, type Relation, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, ForeignKey, Model, Table } from 'sequelize-typescript';
import { is, staffWrites } from '../auth/policies.js';
import { Product } from '../catalog/product.entity.js';
import { Tag } from '../catalog/tag.entity.js';
import { GuideTag } from './guide-tag.entity.js';

/** An article on how to use a product. It is paranoid, so a deleted one goes to the bin. */
@Resource({
  policy: staffWrites,
  schemas: { default: { computed: { editable: (_, context) => is('staff', context) } } },
})
@Table({ tableName: 'guides', underscored: true, paranoid: true, indexes: [{ fields: ['product_id'] }] })
export class Guide extends Model {
  declare id: number;

  @Matches(/^[a-z0-9-]+$/)
  @Column({ allowNull: false, unique: true })
  declare slug: string;

  @IsNotEmpty()
  @Column({ allowNull: false })
  declare title: string;

  @ForeignKey(() => Product)
  @Column(DataType.INTEGER)
  declare productId: number | null;

  @BelongsTo(() => Product, { onDelete: 'SET NULL' })
  declare product: Relation<Product> | null;

  /** `{ name: 'care' }` links that tag, and creates it if it is new. A guide never renames a tag. */
  @Embedded({ targets: 'create', matchBy: ['name'] })
  @BelongsToMany(() => Tag, () => GuideTag)
  declare tags: Tag[];
}
