import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { EmbedService, QueryService, ViewService } from 'nestjs-sequelize-resources';
import type { Transaction } from 'sequelize';
import { Sequelize } from 'sequelize-typescript';
import { Product } from '../catalog/product.entity.js';
import { Customer } from '../customers/customer.entity.js';
import { Guide } from '../guides/guide.entity.js';
import { SalesSummary } from '../reports/sales-summary.entity.js';
import { sampleCustomers, sampleGuides, sampleProducts } from './samples.js';

/** Stocks an empty shop. These calls pass no `context`, so they are trusted and no policy applies. */
@Injectable()
export class SeedService implements OnApplicationBootstrap {
  constructor(
    private readonly sequelize: Sequelize,
    private readonly embed: EmbedService,
    private readonly query: QueryService,
    private readonly views: ViewService,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    if ((await this.query.count(Product)) > 0 || (await this.query.count(Customer)) > 0) return;
    await this.sequelize.transaction((transaction) => this.seed(transaction));
    // It would catch up in a moment by itself, but the first request should already see it full.
    await this.views.refresh(SalesSummary);
  }

  private async seed(transaction: Transaction): Promise<void> {
    const products = await this.embed.insertMany(Product, sampleProducts, ['tags'], { transaction });
    await this.embed.insertMany(Guide, sampleGuides(products), ['tags'], { transaction });
    await this.embed.insertMany(Customer, sampleCustomers(products), ['orders.items.department'], {
      transaction,
    });
  }
}
