import { Column, ForeignKey, Model, Table } from 'sequelize-typescript';
import { Guide } from './guide.entity.js';
import { Tag } from '../catalog/tag.entity.js';

@Table({ tableName: 'guide_tags', underscored: true, timestamps: false, indexes: [{ fields: ['tag_id'] }] })
export class GuideTag extends Model {
  @ForeignKey(() => Guide)
  @Column
  declare guideId: number;

  @ForeignKey(() => Tag)
  @Column
  declare tagId: number;
}
