import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import { decorate } from './decorate.js';
import { connectionOptions } from './entities.js';

/** A Nest application with a Sequelize connection. */
export function startNest(url, entities, { imports = [], controllers }, connection = {}) {
  const sequelize = SequelizeModule.forRoot({
    ...connectionOptions,
    ...connection,
    uri: url,
    models: Object.values(entities),
  });
  return startApp({ imports: [sequelize, ...imports], controllers });
}

/** A Nest application on Express. `listen` gives its URL. */
export async function startApp(metadata) {
  const root = decorate(class AppModule {}, [Module(metadata)]);
  const app = await NestFactory.create(root, { logger: false, abortOnError: false });
  await app.init();
  return { app, listen: () => app.listen(0, '127.0.0.1').then(() => app.getUrl()) };
}
