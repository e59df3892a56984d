import { IsNotEmpty, Min } from 'class-validator';
import { Embedded, Field, Resource, Searchable } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, Model, Table } from 'sequelize-typescript';
import { staffWrites } from '../auth/policies.js';
import { ProductTag } from './product-tag.entity.js';
import { Tag } from './tag.entity.js';

@Resource({ policy: staffWrites })
@Searchable({
  fields: { name: 'A', 'tags.name': 'B', description: 'C' },
  language: 'english',
  live: true,
})
@Table({ tableName: 'products', underscored: true })
export class Product extends Model {
  declare id: number;

  @IsNotEmpty()
  @Column({ allowNull: false })
  declare name: string;

  @Column(DataType.TEXT)
  declare description: string | null;

  /** Decimals are strings, so that they stay exact. */
  @Column({ type: DataType.DECIMAL(10, 2), allowNull: false, validate: { min: 0 } })
  declare price: string;

  /** Other callers cannot read, filter or sort by it. */
  @Field({ tags: ['staff'], label: 'Purchase cost' })
  @Column({ type: DataType.DECIMAL(10, 2), validate: { min: 0 } })
  declare cost: string | null;

  /** `{ increment: -1 }` changes it in place, and the result must pass `@Min` too. */
  @Min(0)
  @Column({ type: DataType.INTEGER, allowNull: false, defaultValue: 0 })
  declare stock: number;

  /** `{ name: 'sale' }` links that tag, and creates it if it is new. */
  @Embedded({ targets: 'write', matchBy: ['name'] })
  @BelongsToMany(() => Tag, () => ProductTag)
  declare tags: Tag[];
}
