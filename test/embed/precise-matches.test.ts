import { EmbedService, QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model } from 'sequelize-typescript';
import { useApp } from '../support/app.js';
import { table } from './support.js';

@table('readings')
class Reading extends Model {
  @Column(DataType.INTEGER) declare sensor;
  @Column(DataType.DATE) declare at;
  @Column(DataType.TEXT) declare note;
}

const app = useApp({ entities: [Reading] });
const at = (fraction) => `2024-01-01T10:00:00.${fraction}Z`;
const upsert = (rows) => app.get(EmbedService).upsertMany(Reading, rows, { matchBy: ['sensor', 'at'] });
const stored = async () =>
  (await app.rows(`SELECT to_char(at, 'US'), note FROM readings ORDER BY id`)).map(Object.values);

test("a call's matchBy finds a timestamp by its microseconds", async () => {
  const values = ['123', '123456', '123457'].map((fraction) => `(1, '${at(fraction)}')`);
  await app.rows(`INSERT INTO readings (sensor, at) VALUES ${values.join()}`);
  const read = await app.get(QueryService).findOne(Reading, 2);
  await upsert([
    { sensor: 1, at: at('123457'), note: 'text' },
    { sensor: 1, at: read.at, note: 'date' },
  ]);
  expect(await stored()).toEqual([
    ['123000', null],
    ['123456', 'date'],
    ['123457', 'text'],
  ]);
});

test('it also finds the row that it has stored to the millisecond', async () => {
  for (const note of ['first', 'second']) await upsert([{ sensor: 1, at: at('123456'), note }]);
  expect(await stored()).toEqual([['123000', 'second']]);
});
