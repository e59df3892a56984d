import { Embedded } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { collationFold } from '../../libs/resources/src/database/collation-fold.js';
import { serverHasIcu } from '../support/database.js';
import { entity, keyPart, useTables } from './support.js';

const Reading = entity('readings', {
  at: keyPart(DataType.DATE),
  meter: keyPart(),
  amount: DataType.INTEGER,
  seen: DataType.DATE,
});
const Post = entity('posts', { handle: DataType.TEXT, text: DataType.TEXT });

@Table({ tableName: 'meters', timestamps: false })
class Meter extends Model {
  @Embedded() @HasMany(() => Reading, 'meter') declare readings;
}

@Table({ tableName: 'users', timestamps: false })
class User extends Model {
  @Column(keyPart(DataType.TEXT)) declare handle;
  @Embedded() @HasMany(() => Post, 'handle') declare posts;
}

const locales = [
  'und-u-ks-level2',
  'und-u-ks-level1',
  'sv-u-ks-level1',
  'tr-u-ks-level2',
  'und-u-ka-shifted-kn-true',
  'de@colStrength=primary',
];

const hasIcu = await serverHasIcu();
const usersSql = `
  ${locales.map((locale, index) => `CREATE COLLATION loose${index} (provider = icu, locale = '${locale}', deterministic = false);`).join('')}
  CREATE TABLE users (handle text COLLATE loose0 PRIMARY KEY);
  CREATE TABLE posts (id serial PRIMARY KEY, handle text COLLATE loose0 REFERENCES users, text text);
  INSERT INTO users VALUES ('Zoë'), ('Zoe'); INSERT INTO posts (handle, text) VALUES ('zoë', 'a'), ('ZOË', 'b'), ('ZOE', 'c')`;

const t = useTables({
  served: [Meter, Reading, ...(hasIcu ? [User] : [])],
  tables: `
    CREATE TABLE meters (id serial PRIMARY KEY); INSERT INTO meters DEFAULT VALUES;
    CREATE TABLE readings (at timestamptz, meter int REFERENCES meters, amount int, seen timestamptz, PRIMARY KEY (at, meter))
      PARTITION BY RANGE (at);
    CREATE TABLE all_readings PARTITION OF readings DEFAULT;
    ${hasIcu ? usersSql : ''}`,
});

describe('timestamps with microseconds', () => {
  const [first, second] = ['2024-01-01T00:00:00.123001Z', '2024-01-01T00:00:00.123002Z'];
  const amounts = () => t.stored(`SELECT to_char(at, 'US'), amount FROM readings ORDER BY at`);
  beforeEach(() =>
    t.sql(
      `TRUNCATE readings; INSERT INTO readings VALUES ('${first}', 1, 1, '${first}'), ('${second}', 1, 2, NULL)`,
    ),
  );

  test('name rows in a document', async () => {
    const { body } = await t.http('get', '/Meter/1');
    expect(body.readings.map(({ at, seen }) => [at, seen])).toEqual([
      [first, '2024-01-01T00:00:00.123Z'],
      [second, null],
    ]);
    expect(await t.writes(() => t.http('put', '/Meter/1', body).expect(200))).toEqual([]);
    await t.http('patch', '/Meter/1', { readings: [{ ...body.readings[1], amount: 5 }] }).expect(200);
    expect(await amounts()).toEqual([['123002', 5]]);
  });

  test('name rows in a URL', async () => {
    const { headers } = await t
      .http('post', '/readings', { at: '2024-01-01T00:00:00.123003Z', meter: 1 })
      .expect(201);
    await t.http('patch', headers.location, { amount: 3 }).expect(200);
    await t.http('delete', `/readings/${first},1`).expect(204);
    expect(await amounts()).toEqual([
      ['123002', 2],
      ['123003', 3],
    ]);
  });

  test("stay in the JSON of a service's rows", async () => {
    const meter = JSON.parse(JSON.stringify(await t.query.findOne(Meter, 1, { include: ['readings'] })));
    expect(meter.readings[0]).toMatchObject({ at: first, seen: '2024-01-01T00:00:00.123Z' });
    meter.readings[1].amount = 5;
    await t.embed.update(Meter, meter);
    expect(await amounts()).toEqual([
      ['123001', 1],
      ['123002', 5],
    ]);
  });

  test("stay with a service's rows, which are plain dates", async () => {
    const rows = await t.query.find(Reading, { sort: ['at'] });
    expect(rows[0].at).toStrictEqual(new Date(first));
    await t.embed.upsertMany(
      Reading,
      rows.map((row) => ({ ...row, amount: row.amount * 10 })),
    );
    expect(await amounts()).toEqual([
      ['123001', 10],
      ['123002', 20],
    ]);
    expect(await t.query.find(Reading, { filter: { at: rows[1].at } })).toHaveLength(1);
  });
});

(hasIcu ? describe : describe.skip)('a collation that ignores case', () => {
  test('pairs rows as the database does', async () => {
    const path = `/User/${encodeURIComponent('ZOë')}`;
    const { body } = await t.http('get', path);
    expect(body.posts.map(({ text }) => text)).toEqual(['a', 'b']);
    expect(await t.writes(() => t.http('put', path, body).expect(200))).toEqual([]);
    await t.http('patch', path, { posts: [] }).expect(200);
    expect(await t.stored('SELECT text FROM posts')).toEqual([['c']]);
  });

  test('is noticed by a write when a migration has taken it away', async () => {
    await t.sql(`TRUNCATE users, posts; ALTER TABLE posts DROP CONSTRAINT posts_handle_fkey, ALTER handle TYPE text COLLATE "C";
      ALTER TABLE users ALTER handle TYPE text COLLATE "C"; INSERT INTO users VALUES ('ann'), ('ANN')`);
    await t.embed.upsertMany(User, [
      { handle: 'ann', posts: [{ text: 'a' }] },
      { handle: 'ANN', posts: [{ text: 'b' }] },
    ]);
    expect(await t.stored('SELECT handle, text FROM posts ORDER BY text')).toEqual([
      ['ann', 'a'],
      ['ANN', 'b'],
    ]);
  });

  const texts =
    'a A á Á å Å ä a\u0301 ss ß SS i I ı İ o ø ö ae æ σ ς Σ か カ Ａ a-b ab a1 a01 a10 ж Ж й и'.split(' ');
  test.each(locales)('under %s, texts are alike exactly when they are for PostgreSQL', async (locale) => {
    const equal = await t.stored(`
      SELECT a || ' ' || b FROM unnest('{${texts}}'::text[]) a, unnest('{${texts}}'::text[]) b
      WHERE a = b COLLATE loose${locales.indexOf(locale)}`);
    const fold = collationFold(locale);
    const alike = texts.flatMap((a) => texts.filter((b) => fold(a) === fold(b)).map((b) => `${a} ${b}`));
    expect(alike.sort()).toEqual(equal.flat().sort());
  });
});
