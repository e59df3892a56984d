import { Resource, View } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { staffOnly } from '../auth/policies.js';

/** What each product has sold in paid and shipped orders, valued at today's prices. */
@Resource({ policy: staffOnly })
@View({
  materialized: true,
  sql: `
    SELECT products.id AS product_id,
           products.name,
           sum(items.quantity)::integer AS units,
           sum(items.quantity * products.price) AS revenue
    FROM products
    JOIN items ON items.product_id = products.id
    JOIN orders ON orders.id = items.order_id
    WHERE orders.status IN ('paid', 'shipped')
    GROUP BY products.id`,
  refresh: { onChange: true },
})
@Table({ tableName: 'sales_summary', underscored: true, timestamps: false })
export class SalesSummary extends Model {
  @Column({ primaryKey: true })
  declare productId: number;

  @Column
  declare name: string;

  @Column
  declare units: number;

  @Column(DataType.DECIMAL)
  declare revenue: string;
}
