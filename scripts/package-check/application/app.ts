import { Controller, type DynamicModule, Module } from '@nestjs/common';
import { SequelizeModule } from '@nestjs/sequelize';
import { Min } from 'class-validator';
import { CrudController, Embedded, type Relation, ResourcesModule } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, ForeignKey, HasMany, Model, Table } from 'sequelize-typescript';

@Table({ tableName: 'departments' })
export class Department extends Model {
  declare id: number;
  @Column declare name: string;
}

@Table({ tableName: 'orders' })
export class Order extends Model {
  declare id: number;
  @Embedded() @HasMany(() => Item) declare items: Item[];
}

@Table({ tableName: 'items' })
export class Item extends Model {
  declare id: number;
  @Min(1) @Column(DataType.INTEGER) declare quantity: number;
  @ForeignKey(() => Order) @Column declare orderId: number;
  @ForeignKey(() => Department) @Column declare departmentId: number;
  @Embedded() @BelongsTo(() => Department) declare department: Relation<Department>;
}

@Controller('orders')
class OrdersController extends CrudController(Order) {}

@Controller('order-items')
class ItemsOnlyController extends CrudController(Order, {
  embed: ['items'],
  include: ['items.department'],
}) {}

@Module({ controllers: [OrdersController, ItemsOnlyController] })
export class AppModule {
  static forRoot(uri: string): DynamicModule {
    return {
      module: AppModule,
      imports: [
        SequelizeModule.forRoot({ dialect: 'postgres', uri, autoLoadModels: true, logging: false }),
        ResourcesModule.forRoot({ entities: [Order] }),
      ],
    };
  }
}
