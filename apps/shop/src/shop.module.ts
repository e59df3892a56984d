import { type DynamicModule, Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import { ResourcesModule } from 'nestjs-sequelize-resources';
import { AdminOrdersController, AdminProductsController } from './admin/admin.controllers.js';
import { AuditEntry } from './audit/audit-entry.entity.js';
import { AuditLog } from './audit/audit-log.js';
import { AuditController } from './audit/audit.controller.js';
import { DemoAuthGuard } from './auth/demo-auth.guard.js';
import { ProductsController } from './catalog/products.controller.js';
import { TagsController } from './catalog/tags.controller.js';
import { CustomersController } from './customers/customers.controller.js';
import { Guide } from './guides/guide.entity.js';
import { GuidesController } from './guides/guides.controller.js';
import { HomeController } from './home.controller.js';
import { DepartmentsController } from './orders/departments.controller.js';
import { Order } from './orders/order.entity.js';
import { OrdersController } from './orders/orders.controller.js';
import { PaymentsController } from './orders/payments.controller.js';
import { SalesSummaryController } from './reports/sales-summary.controller.js';
import { SalesSummary } from './reports/sales-summary.entity.js';
import { SeedService } from './seed/seed.service.js';

@Module({
  controllers: [
    HomeController,
    OrdersController,
    PaymentsController,
    ProductsController,
    CustomersController,
    DepartmentsController,
    TagsController,
    GuidesController,
    SalesSummaryController,
    AuditController,
    AdminOrdersController,
    AdminProductsController,
  ],
  providers: [{ provide: APP_GUARD, useClass: DemoAuthGuard }, SeedService, AuditLog],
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
          entities: [Order, Guide, SalesSummary, AuditEntry],
          context: ({ user }) => ({ tags: user?.roles, customerId: user?.id }),
          onWrite: AuditLog,
          check: 'warn',
        }),
      ],
    };
  }
}
