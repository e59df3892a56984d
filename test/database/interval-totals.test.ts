import { QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

@Table({ tableName: 'laps', timestamps: false })
class Lap extends Model {
  @Column(DataType.TEXT) declare time;
  @Column(DataType.FLOAT) declare fuel;
}

test('a sum goes by the column, where the entity calls an interval text and a real a float', async () => {
  const database = await createScratchDatabase();
  await runOnce(
    database.url,
    `CREATE TABLE laps (id serial PRIMARY KEY, time interval, fuel real);
     INSERT INTO laps (time, fuel) VALUES ('90 seconds', 16777216), ('45 seconds', 1), (NULL, 1)`,
  );
  const t = await startApp({ entities: [Lap], url: database.url, sequelize: { synchronize: false } });
  try {
    const aggregates = { time: { sum: 'time' }, fuel: { sum: 'fuel' } };
    expect(await t.get(QueryService).aggregate(Lap, { aggregates })).toEqual([
      { time: expect.objectContaining({ minutes: 2, seconds: 15 }), fuel: 16777218 },
    ]);
  } finally {
    await t.close();
    await database.drop();
  }
});
