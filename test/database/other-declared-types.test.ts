import { DataType } from 'sequelize-typescript';
import { entity, keyPart, useTables } from './support.js';

const { DATE, DATEONLY, INET, INTEGER, JSONB, TEXT, TIME } = DataType;

// The real type, the declared one, a stored value, and the status of a sort and of a comparison with that value.
const columns = [
  ['timetz', TIME, '10:00:00+02', 200, 200],
  ['date', DATE, '2024-01-02', 200, 200],
  ['timestamptz', DATEONLY, '2024-01-02 10:00Z', 200, 400],
  ['timestamptz', TEXT, '2024-01-02 10:00Z', 200, 200],
  ['interval', TEXT, '1 day 02:00:00', 200, 200],
  ['hue', TEXT, 'red', 200, 200],
  ['int', TEXT, '5', 200, 200],
  ['text[]', TEXT, '{a}', 200, 200],
  ['jsonb', TEXT, '[1]', 200, 200],
  ['json', TEXT, '[1]', 400, 400],
  ['bytea', TEXT, 'ab', 200, 200],
  ['xml', TEXT, '<a/>', 400, 400],
  ['point', TEXT, '(1,2)', 400, 400],
  ['pin', 'pin', '(1,"(1,2)")', 400, 400],
  ['pair', 'pair', '(1,a)', 200, 200],
  ['json', JSONB, '1', 400, 200],
].map(([real, type, value, sort, filter], index) => ({ name: `c${index}`, real, type, value, sort, filter }));

// The real type, the declared one, and two spellings of one key.
const keys = [
  ['date', DATE, '2024-01-02', '2024-01-02T00:00:00Z'],
  ['uuid', TEXT, 'aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa', 'AAAAAAAA-AAAA-AAAA-AAAA-AAAAAAAAAAAA'],
  ['timestamptz', TEXT, '2024-01-01T00:00:00.000001Z', '2024-01-01T01:00:00.000001+01:00'],
  ['inet', INET, '10.0.0.1', '10.0.0.1/32'],
  ['inet', INET, '::ffff:0.0.0.1', '0::FFFF:0:1'],
].map(([real, type, one, other], index) => ({ name: `k${index}`, real, type, one, other }));

const models = Object.fromEntries([
  ...columns.map(({ name, type }) => [name, entity(name, { n: INTEGER, v: { type } })]),
  ...keys.map(({ name, type }) => [name, entity(name, { k: keyPart(type), n: INTEGER })]),
]);

const t = useTables({
  served: Object.values(models),
  tables: [
    `CREATE TYPE hue AS ENUM ('red'); CREATE TYPE pin AS (a int, b point); CREATE TYPE pair AS (a int, b text)`,
    ...columns.map(
      ({ name, real, value }) =>
        `CREATE TABLE ${name} (id serial PRIMARY KEY, n int, v ${real}); INSERT INTO ${name} (v) VALUES ('${value}')`,
    ),
    ...keys.map(({ name, real }) => `CREATE TABLE ${name} (k ${real} PRIMARY KEY, n int)`),
  ].join(';'),
});

describe.each(columns)('$real under another declared type', ({ name, value, sort, filter }) => {
  test('is written back as it was', async () => {
    const { body } = await t.http('get', `/${name}/1`);
    const rowVersion = () => t.stored(`SELECT xmin::text FROM ${name}`);
    const before = await rowVersion();
    await t.http('put', `/${name}/1`, body).expect(200);
    expect(await rowVersion()).toEqual(before);
  });

  test('is sorted and filtered, or that is refused', async () => {
    await t.http('get', `/${name}?sort=v`).expect(sort);
    const { body } = await t.http('get', `/${name}?filter[v]=${encodeURIComponent(value)}`).expect(filter);
    if (filter === 200) expect(body).toHaveLength(1);
    for (const operator of ['like', 'ilike', 'contains'])
      expect((await t.http('get', `/${name}?filter[v][${operator}]=1`)).status).toBeLessThan(500);
  });
});

test('a time keeps its zone in a new row', async () => {
  await t.http('post', '/c0', { v: '11:00:00+03' }).expect(201);
  expect(await t.stored('SELECT v FROM c0 WHERE id = 2')).toEqual([['11:00:00+03']]);
});

test.each(keys)('the $real key $one is also $other', async ({ name, one, other }) => {
  await t.http('post', `/${name}`, { k: one, n: 1 }).expect(201);
  await t.http('patch', `/${name}/${encodeURIComponent(other)}`, { n: 2 }).expect(200);
  await t.embed.upsert(models[name], { k: other, n: 3 });
  expect(await t.stored(`SELECT n FROM ${name}`)).toEqual([[3]]);
});
