import { Field } from 'nestjs-sequelize-resources';
import { DataType as T } from 'sequelize-typescript';
import { entity, useTables } from './support.js';

const Battle = entity(
  'battles',
  { day: T.DATEONLY, at: T.DATE, war: T.RANGE(T.DATEONLY) },
  { version: true },
);
for (const name of ['day', 'at']) Field({ format: 'dd.MM.yyyy' })(Battle.prototype, name);

const t = useTables({
  served: [Battle],
  tables:
    'CREATE TABLE battles (id serial PRIMARY KEY, version int DEFAULT 0, day date, at timestamptz, war daterange)',
});

test.each([
  ['1815-06-18', '18.06.1815', '18.06.1815'],
  ['0031-09-02 BC', '0031-09-02 BC', '-000030-09-02T00:00:00.000Z'],
  ['0001-02-29 BC', '0001-02-29 BC', '0000-02-29T00:00:00.000Z'],
  ['0009-09-09', '0009-09-09', '0009-09-09T00:00:00.000Z'],
  ['12000-01-01', '12000-01-01', '+012000-01-01T00:00:00.000Z'],
  ['infinity', 'Infinity', 'Infinity'],
])('%s under a date pattern, and in a range, can be written as it was read', async (stored, day, at) => {
  const [{ id }] = await t.sql(
    `INSERT INTO battles (day, at, war)
     VALUES ($1::date, $1::date::timestamp AT TIME ZONE 'UTC', daterange('0100-01-01 BC', $1::date)) RETURNING id`,
    [stored],
  );
  const { body } = await t.http('get', `/battles/${id}`);
  expect(body).toMatchObject({ day, at });
  expect((await t.http('put', `/battles/${id}`, body)).body).toEqual(body);
  expect((await t.http('post', '/battles', { ...body, id: undefined })).status).toBe(201);
  expect(await t.stored(`SELECT DISTINCT day, at, war FROM battles WHERE id >= ${id}`)).toHaveLength(1);
  expect((await t.http('get', `/battles?filter[day]=${encodeURIComponent(day)}`)).body).toHaveLength(2);
});
