// An application that only exports, on the platform that PLATFORM names. SEQUELIZE holds its connection options.
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { SequelizeModule } from '@nestjs/sequelize';
import { CrudController, ResourcesModule } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, Model, Table } from 'sequelize-typescript';

@Table({ tableName: 'meters', timestamps: false })
class Meter extends Model {
  @Column declare name: string;
}

@Table({ tableName: 'readings', timestamps: false })
class Reading extends Model {
  @Column(DataType.TEXT) declare remark: string;
  @BelongsTo(() => Meter, 'meterId') declare meter: Meter;
}

@Controller('readings')
class ReadingsController extends CrudController(Reading, { include: ['meter'], routes: { export: true } }) {}

@Module({
  imports: [
    SequelizeModule.forRoot({
      dialect: 'postgres',
      autoLoadModels: true,
      logging: false,
      ...JSON.parse(process.env.SEQUELIZE),
    }),
    ResourcesModule.forRoot({ entities: [Reading] }),
  ],
  controllers: [ReadingsController],
})
class AppModule {}

const adapter = process.env.PLATFORM === 'Fastify' ? new FastifyAdapter() : new ExpressAdapter();
const app = await NestFactory.create(AppModule, adapter, { logger: false, abortOnError: false });
await app.listen(0, '127.0.0.1');
process.send(await app.getUrl());
process.on('disconnect', () => process.exit());
