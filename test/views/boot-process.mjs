// One instance of an application: it reports when it is about to sync views, and goes on when told to.
import 'reflect-metadata';
import { once } from 'node:events';
import { NestFactory } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import { Column, DataType, Model, Table } from 'sequelize-typescript';

const [library, uri] = process.argv.slice(2);
const { ResourcesModule, View } = await import(library);

function view(name, source) {
  const entity = class extends Model {};
  Column(DataType.INTEGER)(entity.prototype, 'amount');
  Table({ modelName: name, tableName: name, timestamps: false })(entity);
  View({ materialized: true, sql: `SELECT id, amount FROM ${source}, pg_sleep(0.05)` })(entity);
  return entity;
}

process.send('ready');
await once(process, 'message');
const app = await NestFactory.createApplicationContext(
  {
    module: class {},
    imports: [
      SequelizeModule.forRoot({
        dialect: 'postgres',
        uri,
        autoLoadModels: true,
        logging: false,
        retryAttempts: 1,
      }),
      ResourcesModule.forRoot({ entities: [view('b', 'a'), view('a', 'items')] }),
    ],
  },
  { logger: ['error'] },
);
await app.close();
process.disconnect();
