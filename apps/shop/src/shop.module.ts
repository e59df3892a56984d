import { type DynamicModule, Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import { ResourcesModule } from 'nestjs-sequelize-resources';
import { AdminOrdersController, AdminProductsController } from './admin/admin.controllers.js';
import { DemoAuthGuard } from './auth/demo-auth.guard.js';
import { ProductsController } from './catalog/products.controller.js';
import { TagsController } from './catalog/tags.controller.js';
import { CustomersController } from './customers/customers.controller.js';
import { DepartmentsController } from './orders/departments.controller.js';
import { Order } from './orders/order.entity.js';
import { OrdersController } from './orders/orders.controller.js';
import { SalesSummaryController } from './reports/sales-summary.controller.js';
import { SalesSummary } from './reports/sales-summary.entity.js';
import { SeedService } from './seed/seed.service.js';

@Module({
  controllers: [
    OrdersController,
    ProductsController,
    CustomersController,
    DepartmentsController,
    TagsController,
    SalesSummaryController,
    AdminOrdersController,
    AdminProductsController,
  ],
  providers: [{ provide: APP_GUARD, useClass: DemoAuthGuard }, SeedService],
})
export class ShopModule {
  static forRoot(url: string): DynamicModule {
    return {
      module: ShopModule,
      imports: [
        // This creates missing tables at boot. In production, add `synchronize: false` and run migrations.
        SequelizeModule.forRoot({ dialect: 'postgres', uri: url, autoLoadModels: true, logging: false }),
        ResourcesModule.forRoot({
          // The other entities are reached through the associations of these.
          entities: [Order, SalesSummary],
          context: ({ user }) => ({ tags: user?.roles, customerId: user?.id }),
          check: 'warn',
        }),
      ],
    };
  }
}
