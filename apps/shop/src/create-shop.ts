import type { INestApplication, NestApplicationOptions } from '@nestjs/common';
import { type AbstractHttpAdapter, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { ROLE_HEADER } from './auth/demo-auth.guard.js';
import { ShopModule } from './shop.module.js';

export interface ShopOptions {
  /** The PostgreSQL database. */
  url: string;
  adapter?: AbstractHttpAdapter;
  logger?: NestApplicationOptions['logger'];
}

export async function createShop({
  url,
  adapter = new ExpressAdapter(),
  logger = ['fatal', 'error', 'warn'],
}: ShopOptions): Promise<INestApplication> {
  const app = await NestFactory.create(ShopModule.forRoot(url), adapter, { logger, abortOnError: false });
  serveDocs(app);
  return app;
}

function serveDocs(app: INestApplication): void {
  const config = new DocumentBuilder()
    .setTitle('Shop')
    .setDescription(
      `Pick a role in the **${ROLE_HEADER}** list of any request. Guests browse products, ` +
        'customers also manage their own open orders, and staff see and change everything.',
    )
    .addGlobalParameters({
      name: ROLE_HEADER,
      in: 'header',
      description: 'Stands in for signing in. Without it you are a guest.',
      schema: { type: 'string', enum: ['staff', 'customer:1', 'customer:2'], example: 'staff' },
    })
    .build();
  SwaggerModule.setup('docs', app, () => SwaggerModule.createDocument(app, config), {
    swaggerOptions: { tryItOutEnabled: true, validatorUrl: null },
  });
}
