// The same values, whatever the server and the driver were told of how to spell them.
import pg from 'pg';
import { DataType as T } from 'sequelize-typescript';
import { startApp } from '../support/app.js';
import { runOnce } from '../support/database.js';
import { entity, failure, useTables } from './support.js';

const COLUMNS = `at timestamptz, local timestamp, day date, span interval, score float8, weight real, bytes bytea, flag boolean,
  small smallint, notes text[], moments timestamptz[], spans interval[], days daterange, stay tstzrange, extra jsonb`;
const TABLE = `CREATE TABLE samples (id serial PRIMARY KEY, version int, ${COLUMNS});`;

const sample = () =>
  entity(
    'samples',
    {
      ...{ at: T.DATE, local: T.DATE, day: T.DATEONLY, span: 'INTERVAL', score: T.DOUBLE, weight: T.REAL },
      ...{
        bytes: T.BLOB,
        flag: T.BOOLEAN,
        small: T.SMALLINT,
        notes: T.ARRAY(T.TEXT),
        moments: T.ARRAY(T.DATE),
      },
      ...{ spans: 'INTERVAL[]', days: T.RANGE(T.DATEONLY), stay: T.RANGE(T.DATE), extra: T.JSONB },
    },
    { version: true },
  );

const range = (lower, upper) => [
  { value: lower, inclusive: true },
  { value: upper, inclusive: false },
];

const values = {
  at: '2024-03-01T22:30:00.250Z',
  local: '1880-02-03T04:05:06.000Z',
  day: '2024-03-01',
  span: '-4 hours 3 days -2 months -1 years',
  score: 1 / 3,
  weight: 16777216,
  bytes: 'AFz/Jw==',
  flag: true,
  small: 7,
  notes: ['NULL', null, 'back\\slash'],
  moments: ['1880-02-03T04:05:06.000Z', '-000030-09-02T12:00:00.000Z', 'Infinity'],
  spans: ['1 days', '0.5 seconds'],
  days: range('0027-01-16 BC', '0014-08-19'),
  stay: range('-000026-01-16T00:00:00.000Z', '2024-03-01T00:00:00.000Z'),
  extra: { a: 1 },
};

const AS_SQL = `('2024-03-01 22:30:00.25Z', '1880-02-03 04:05:06', '2024-03-01', '-14 mons 3 days -04:00', 1 / 3::float8,
  16777216, '\\x005cff27', true, 7, ARRAY['NULL', NULL, 'back\\slash'],
  '{1880-02-03 04:05:06Z, 0031-09-02 12:00Z BC, infinity}', '{1 day, 0.5 s}', '[0027-01-16 BC,0014-08-19)',
  '[0027-01-16 00:00Z BC,2024-03-01 00:00Z)', '{"a": 1}')`;

const names = Object.keys(values).join();

/** `ALTER DATABASE` reaches the application's connections, and `t.stored` too. */
const onDatabase = (setting) => ({
  tables: `${TABLE} INSERT INTO samples (id, ${names}) VALUES (-1, ${AS_SQL.slice(1)};
    DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET ${setting.replaceAll("'", "''")}', current_database()); END $$`,
});
const usual = { tables: `${TABLE} INSERT INTO samples (id, ${names}) VALUES (-1, ${AS_SQL.slice(1)}` };
const onConnection = (options) => ({ ...usual, sequelize: { dialectOptions: { options } } });

function useParsers(parsers) {
  const before = Object.keys(parsers).map((oid) => [Number(oid), pg.types.getTypeParser(Number(oid))]);
  beforeAll(() =>
    Object.entries(parsers).forEach(([oid, parse]) => pg.types.setTypeParser(Number(oid), parse)),
  );
  afterAll(() => before.forEach(([oid, parse]) => pg.types.setTypeParser(oid, parse)));
}

const mine = (text) => `mine ${text}`;
const ownParsers = Object.fromEntries(
  [16, 20, 21, 23, 1082, 1114, 1184, 1185, 1700].map((oid) => [oid, mine]),
);

describe.each([
  ['the defaults', usual],
  ['DateStyle = SQL', onDatabase(`DateStyle = 'SQL, DMY'`)],
  ['DateStyle = German', onConnection('-c DateStyle=German')],
  ['IntervalStyle = sql_standard', onDatabase('IntervalStyle = sql_standard')],
  ['IntervalStyle = iso_8601', onConnection('-c IntervalStyle=iso_8601')],
  ['extra_float_digits = -3', onDatabase('extra_float_digits = -3')],
  ['bytea_output = escape', onDatabase('bytea_output = escape')],
  ['array_nulls = off', onDatabase('array_nulls = off')],
  [
    'standard_conforming_strings = off',
    { ...onDatabase('standard_conforming_strings = off'), sequelize: { standardConformingStrings: false } },
  ],
  [
    'another time zone',
    { ...onDatabase(`TimeZone = 'Asia/Kolkata'`), sequelize: { keepDefaultTimezone: true } },
  ],
  [
    "a caller's own settings",
    {
      ...usual,
      resources: { session: () => ({ settings: { DateStyle: 'Postgres', extra_float_digits: 0 } }) },
    },
  ],
  [
    "the application's parsers",
    { ...usual, sequelize: { timezone: 'America/Caracas' }, parsers: ownParsers },
  ],
])('under %s', (_, { parsers = {}, ...options }) => {
  const Sample = sample();
  const t = useTables({ served: [Sample], ...options });
  useParsers(parsers);

  test('values are read, stored, sent back unchanged, paged by and cleared', async () => {
    expect((await t.http('get', '/samples/-1')).body).toEqual({ id: -1, version: null, ...values });
    const { body } = await t.http('post', '/samples', [values, values]);
    expect(body).toEqual([1, 2].map((id) => ({ id, version: 0, ...values })));
    expect(await t.sql(`SELECT DISTINCT ${names} FROM samples`)).toHaveLength(1);
    expect((await t.http('put', '/samples/1', body[0])).body).toEqual(body[0]);

    const sort = ['score', 'weight', 'at', 'day', 'span', 'bytes'];
    const { pageInfo } = await t.query.paginate(Sample, { sort, first: 1 });
    const { nodes } = await t.query.paginate(Sample, { sort, after: pageInfo.endCursor });
    expect(nodes.map(({ id }) => id)).toEqual([1, 2]);
    for await (const { score, day } of t.query.iterate(Sample))
      expect([score, day]).toEqual([1 / 3, values.day]);

    await t.http('patch', '/samples/2', Object.fromEntries(Object.keys(values).map((name) => [name, null])));
    expect(await t.sql(`SELECT FROM samples WHERE num_nonnulls(${names}) = 0`)).toHaveLength(1);
  });
});

describe("in the caller's transaction", () => {
  const Sample = sample();
  const t = useTables({ entities: [Sample], ...onConnection('-c DateStyle=German') });

  test('a setting is corrected only for the call', async () => {
    await t.sequelize.transaction(async (transaction) => {
      expect((await t.query.findOne(Sample, -1, {}, { transaction })).day).toBe(values.day);
      expect((await t.embed.insert(Sample, { day: values.day }, { transaction })).day).toBe(values.day);
      const [[{ day }]] = await t.sequelize.query('SELECT day::text FROM samples', { transaction });
      expect(day).toBe('01.03.2024');
    });
  });
});

describe('after the boot', () => {
  const Sample = sample();
  const t = useTables({ served: [Sample], ...usual });

  test.each(['DateStyle = SQL', 'IntervalStyle = iso_8601'])('%s fails a read by name', async (setting) => {
    const read = t.sequelize.transaction(async (transaction) => {
      await t.sequelize.query(`SET LOCAL ${setting}`, { transaction });
      await t.query.find(Sample, {}, { transaction });
    });
    expect(await failure(read)).toMatchObject({
      status: 500,
      message: expect.stringContaining(setting.split(' ')[0]),
    });
  });

  test.each(['DateStyle = SQL', 'IntervalStyle = iso_8601'])('%s fails a write whole', async (setting) => {
    const before = await t.stored('SELECT count(*) FROM samples');
    await t.sequelize.query(`SET ${setting}`);
    const error = await failure(t.embed.insert(Sample, { at: values.at, span: values.span }));
    await t.sequelize.query(`RESET ${setting.split(' ')[0]}`);
    expect(error.message).toContain(setting.split(' ')[0]);
    expect(await t.stored('SELECT count(*) FROM samples')).toEqual(before);
  });

  test('an infinite interval is read as that', async () => {
    const [[version]] = await t.stored(`SELECT current_setting('server_version_num')::int`);
    const { status, body } = await t.http('post', '/samples', { span: '-infinity', spans: ['infinity'] });
    if (version < 170_000) expect(status).toBeGreaterThanOrEqual(400);
    else expect(body).toMatchObject({ span: '-infinity', spans: ['infinity'] });
  });

  describe('a parser that throws', () => {
    useParsers({ 3802: () => JSON.parse('{') });

    test('is a fault of the application, and no lost connection', async () => {
      expect((await t.http('get', '/samples/-1')).body).toMatchObject({
        status: 500,
        code: 'database_error',
      });
    });
  });
});

const hasGerman = await runOnce(process.env.DATABASE_URL, `SET lc_monetary = 'de_DE.UTF-8'`).then(
  () => true,
  () => false,
);

describe('a decimal over a money column', () => {
  const t = useTables({
    entities: [entity('prices', { amount: T.DECIMAL })],
    tables: 'CREATE TABLE prices (id serial, amount money)',
  });

  test('is stored where money has a decimal point', async () => {
    await t.embed.insert(t.sequelize.models.prices, { amount: '1.2' });
    expect(await t.stored('SELECT amount::numeric FROM prices')).toEqual([['1.20']]);
  });

  (hasGerman ? test : test.skip)('stops the boot where it has a comma', async () => {
    const sequelize = { synchronize: false, dialectOptions: { options: '-c lc_monetary=de_DE.UTF-8' } };
    const boot = startApp({ entities: [entity('prices', { amount: T.DECIMAL })], url: t.url, sequelize });
    await expect(boot).rejects.toThrow(/prices.amount: Under lc_monetary/);
  });
});

describe('an application that parses intervals itself', () => {
  useParsers({ 1186: String });
  const t = useTables({ served: [sample()], ...onConnection('-c IntervalStyle=iso_8601') });

  test('keeps the style that it chose', async () => {
    expect((await t.http('get', '/samples/-1')).body.span).toBe('P-1Y-2M3DT-4H');
  });
});
