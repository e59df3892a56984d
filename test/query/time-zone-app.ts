// Run by time-zones.test.ts in a process of its own. It prints what it saw as JSON.
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import {
  EmbedService,
  Field,
  QueryService,
  ResourcesModule,
  SerializerService,
} from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';

@Table({ tableName: 'events', timestamps: false })
class Event extends Model {
  @Column(DataType.DATEONLY) declare day;
  @Column(DataType.ARRAY(DataType.DATEONLY)) declare days;
  @Field({ format: 'dd/MM/yyyy' }) @Column(DataType.DATEONLY) declare printed;
  @Field({ format: 'yyyy-MM-dd HH:mm' }) @Column(DataType.DATE) declare at;
}

@Module({
  imports: [
    SequelizeModule.forRoot({
      dialect: 'postgres',
      uri: process.argv[2],
      autoLoadModels: true,
      logging: false,
    }),
    ResourcesModule.forRoot({ entities: [Event] }),
  ],
})
class AppModule {}

const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
const [embed, query, serializer] = [EmbedService, QueryService, SerializerService].map((service) =>
  app.get(service),
);
const options = { context: {} };
const ids = (rows) => rows.map(({ id }) => id);

for (const n of [4, 3, 5]) {
  const day = `2024-03-0${n}`;
  await embed.insert(
    Event,
    { day, days: [day], printed: `0${n}/03/2024`, at: `${day} 23:30` },
    undefined,
    options,
  );
}
const row = await query.findOne(Event, 1);
const midnights = [new Date(2024, 2, 4), new Date('2024-03-04')];
const filters = [
  { day: '2024-03-04' },
  { day: { gt: '2024-03-03', lt: '2024-03-05' } },
  ...midnights.map((day) => ({ day })),
  { days: { has: '2024-03-04' } },
  { printed: '04/03/2024' },
  { at: '2024-03-04 23:30' },
  { at: { between: ['2024-03-04T23:00', '2024-03-05'] } },
];
const { pageInfo } = await query.paginate(Event, { sort: ['day'], first: 2 });

const seen = {
  offset: midnights[0].getTimezoneOffset(),
  day: row.day,
  fromPlain: serializer.serialize(row, Event),
  fromInstance: serializer.serialize(await Event.findByPk(1)),
  fromDates: serializer.serialize(
    midnights.map((day) => ({ day, printed: day })),
    Event,
  ),
  matches: await Promise.all(
    filters.map(async (filter) => ids(await query.find(Event, { filter }, options))),
  ),
  nextPage: ids((await query.paginate(Event, { sort: ['day'], after: pageInfo.endCursor })).nodes),
};
console.log(JSON.stringify(seen));
await app.close();
