import { Resource } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { staffOnly } from '../auth/policies.js';

/** What one write did to one row. */
@Resource({ policy: staffOnly })
@Table({ tableName: 'audit_entries', underscored: true, updatedAt: false })
export class AuditEntry extends Model {
  declare id: number;

  @Column({ allowNull: false })
  declare actor: string;

  @Column({ allowNull: false })
  declare entity: string;

  @Column({ allowNull: false })
  declare operation: string;

  @Column({ type: DataType.JSONB, allowNull: false })
  declare key: object;

  @Column(DataType.JSONB)
  declare before: object | null;

  @Column(DataType.JSONB)
  declare after: object | null;
}
