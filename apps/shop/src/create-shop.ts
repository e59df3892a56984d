import type { INestApplication, NestApplicationOptions } from '@nestjs/common';
import { type AbstractHttpAdapter, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { serveDocs } from './serve-docs.js';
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
