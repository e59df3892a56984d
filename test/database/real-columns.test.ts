import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { literal } from 'sequelize';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { startApp } from '../support/app.js';
import { entity, failure, issues, triggerFunction, useTables } from './support.js';

@Table({ tableName: 'products', timestamps: false })
class Product extends Model {
  @Column declare price: number;
  @Column declare weight: number;
  @Column declare stock: number;
  @Column declare about: string;
  @Column declare code: string;
  @Column declare token: string;
  @Column declare since: Date;
  @Column(DataType.SMALLINT) declare rank: number;
}

const required = (type) => ({ type, allowNull: false });
const Ticket = entity('tickets', {
  title: required(DataType.TEXT),
  state: required(DataType.TEXT),
  slug: required(DataType.TEXT),
  length: required(DataType.INTEGER),
  twice: { ...required(DataType.INTEGER), defaultValue: literal('DEFAULT') },
});
const Gauge = entity('gauges', {
  level: DataType.INTEGER,
  note: DataType.TEXT,
  tags: DataType.ARRAY(DataType.DOUBLE),
});
@Table({ tableName: 'places', timestamps: false })
class Place extends Model {
  @Column declare zip: string;
  @Column declare opened: Date;
}
const Late = entity('late', { name: DataType.TEXT });

const t = useTables({
  served: [Product],
  entities: [Ticket, Gauge, Late, Place],
  tables: `
    CREATE TABLE products (id bigserial PRIMARY KEY, price numeric(6, 2), weight real, stock int, about text, code varchar(3),
      token uuid, since date, rank numeric);
    CREATE TABLE tickets (id serial PRIMARY KEY, title text NOT NULL, state text DEFAULT 'open', slug text NOT NULL,
      length int NOT NULL GENERATED ALWAYS AS (length(title)) STORED, twice int GENERATED ALWAYS AS (2 * id) STORED);
    ${triggerFunction('slug', 'NEW.slug := lower(NEW.title); RETURN NEW')}
    CREATE TRIGGER t BEFORE INSERT ON tickets FOR EACH ROW EXECUTE FUNCTION slug();
    CREATE TABLE places (id serial PRIMARY KEY, zip int, opened date);
    CREATE TABLE gauges (id serial PRIMARY KEY, level int, note text, tags real[], edits int DEFAULT 0)`,
});

describe('where the entity names no type', () => {
  test('the column decides what fits', async () => {
    const values = {
      id: '9007199254740993',
      price: 9.99,
      weight: 0.5,
      about: 'x'.repeat(300),
      since: '2024-03-04',
    };
    await t.embed.insert(Product, values);
    expect(await t.stored('SELECT id, price, weight, length(about), since::text FROM products')).toEqual([
      ['9007199254740993', '9.99', 0.5, 300, '2024-03-04'],
    ]);
    const { body } = await t.http('get', '/Product?filter[price]=9.99');
    expect(body).toHaveLength(1);
    const rowVersion = () => t.stored('SELECT xmin::text FROM products');
    const before = await rowVersion();
    await t.http('put', `/Product/${values.id}`, body[0]).expect(200);
    expect(await rowVersion()).toEqual(before);
  });

  test('and what does not', async () => {
    const error = await failure(
      t.embed.insert(Product, { price: 10_000, stock: 1.5, code: 'abcd', token: 'x', rank: 1.5 }),
    );
    expect(issues(error)).toEqual([
      '/price out_of_range',
      '/stock invalid_value',
      '/code too_long',
      '/token invalid_value',
      '/rank invalid_value',
    ]);
  });

  test('a hook still gets a number', async () => {
    const seen = [];
    Product.addHook('beforeCreate', 'watch', (product) => void seen.push(product.price));
    await t.embed.insert(Product, { price: 1.5 }).finally(() => Product.removeHook('beforeCreate', 'watch'));
    expect(seen).toEqual([1.5]);
  });

  test('the schema check does not ask to round the column', async () => {
    const types = (await t.schema.check()).filter(
      ({ kind, place }) => kind === 'column_type' && place.startsWith('Product'),
    );
    expect(types.map(({ place }) => place)).toEqual(['Product.since', 'Product.rank']);
  });
});

describe('a column that the database fills', () => {
  test('is not required', async () => {
    expect(await t.embed.insertMany(Ticket, [{ title: 'Ab' }, { title: 'C', state: 'done' }])).toEqual([
      { id: 1, title: 'Ab', state: 'open', slug: 'ab', length: 2, twice: 2 },
      { id: 2, title: 'C', state: 'done', slug: 'c', length: 1, twice: 4 },
    ]);
  });

  test('still refuses null', async () => {
    expect(issues(await failure(t.embed.insert(Ticket, { state: null })))).toEqual([
      '/title required',
      '/state required',
    ]);
  });
});

describe('after a migration under the running application', () => {
  const gauges = (list) => t.stored(`SELECT ${list} FROM gauges ORDER BY id`);
  beforeEach(() => t.sql('TRUNCATE gauges RESTART IDENTITY'));

  test('a widened column takes more', async () => {
    await t.sql('ALTER TABLE products ALTER stock TYPE numeric');
    expect((await t.embed.insert(Product, { stock: 1.5 })).stock).toBe('1.5');
  });

  test('a new default is stored', async () => {
    await t.sql('ALTER TABLE gauges ALTER level SET DEFAULT 7');
    await t.embed.insertMany(Gauge, [{ level: 1 }, {}]);
    expect(await gauges('level')).toEqual([[1], [7]]);
  });

  test('values do not pass through the old type', async () => {
    await t.sql('ALTER TABLE gauges ALTER tags TYPE float8[]');
    await t.embed.insertMany(Gauge, [{ tags: [0.123456789012] }, { tags: [] }]);
    expect(await gauges('tags')).toEqual([[[0.123456789012]], [[]]]);
  });

  describe.each([
    ['zip', 'int', 'text', '01234', '1234'],
    ['zip', 'char(6)', 'text', 'ab ', 'ab'],
    ['opened', 'date', 'timestamptz', new Date('2024-03-04T10:30:00Z'), '2024-03-04'],
  ])('%s, which was %s and is now %s', (name, before, after, value, old) => {
    const stored = () => t.stored(`SELECT ${name} FROM places ORDER BY id DESC LIMIT 1`);
    beforeEach(async () => {
      await t.sql(
        `TRUNCATE places RESTART IDENTITY; ALTER TABLE places ALTER ${name} TYPE ${before} USING NULL`,
      );
      await failure(t.embed.insert(Place, { [name]: {} }));
      await t.embed.insert(Place, { [name]: old });
      await t.sql(`ALTER TABLE places ALTER ${name} TYPE ${after}`);
    });

    test('is inserted whole', async () => {
      await t.embed.insert(Place, { [name]: value });
      expect(await stored()).toEqual([[value]]);
    });

    test('is inserted whole beside a row that leaves it out', async () => {
      await t.embed.insertMany(Place, [{}, { [name]: value }]);
      expect(await stored()).toEqual([[value]]);
    });

    test('is updated whole', async () => {
      await t.embed.update(Place, { id: 1, [name]: value });
      expect(await stored()).toEqual([[value]]);
    });
  });

  test('a day that has become a moment is shown whole, and written back so', async () => {
    await t.http('get', '/Product').expect(200);
    await t.sql(`TRUNCATE products; ALTER TABLE products ALTER since TYPE timestamptz;
      INSERT INTO products (id, since) VALUES (1, '2024-03-04 10:30Z')`);
    const { body } = await t.http('get', '/Product/1');
    expect((await t.http('put', '/Product/1', body)).body.since).toBe('2024-03-04T10:30:00.000Z');
    expect(await t.stored('SELECT since FROM products')).toEqual([[new Date('2024-03-04T10:30Z')]]);
  });

  test('a text that has become an interval is shown by its new type, once a write has noticed', async () => {
    await t.sql(`TRUNCATE products; ALTER TABLE products ALTER about TYPE interval USING NULL`);
    await failure(t.embed.insert(Product, { about: {} }));
    await t.embed.insert(Product, { id: 1, about: '1 day' });
    expect((await t.http('get', '/Product/1')).body.about).toBe('1 days');
  });

  test('an UPDATE OF trigger fires only for the rows that change its column', async () => {
    await t.embed.insertMany(Gauge, [{}, {}]);
    await t.sql(`${triggerFunction('count_edit', 'NEW.edits := OLD.edits + 1; RETURN NEW')}
      CREATE TRIGGER t BEFORE UPDATE OF level ON gauges FOR EACH ROW EXECUTE FUNCTION count_edit()`);
    await t.embed.upsertMany(Gauge, [
      { id: 1, level: 1 },
      { id: 2, note: 'n' },
    ]);
    expect(await gauges('edits')).toEqual([[1], [0]]);
  });

  test('a column whose default is dropped is required again', async () => {
    await t.sql('ALTER TABLE tickets ALTER state DROP DEFAULT');
    expect(issues(await failure(t.embed.insert(Ticket, { title: 'x' })))).toEqual(['/state required']);
    await t.sql(`ALTER TABLE tickets ALTER state SET DEFAULT 'new'`);
    expect((await t.embed.insert(Ticket, { title: 'x' })).state).toBe('new');
  });

  test("a table that came after the boot is written, in the caller's transaction too", async () => {
    await t.sequelize.transaction(async (transaction) => {
      await t.sequelize.query(`CREATE TABLE late (id serial PRIMARY KEY, name text DEFAULT 'd')`, {
        transaction,
      });
      await t.embed.insertMany(Late, [{ name: 'a' }, {}], undefined, { transaction });
    });
    expect(await t.stored('SELECT name FROM late ORDER BY id')).toEqual([['a'], ['d']]);
  });

  test('an ordinary write asks nothing about the tables', async () => {
    await t.embed.insertMany(Gauge, [{ note: 'a' }, {}]);
    const sent = await t.statements(() => t.embed.insertMany(Gauge, [{ note: 'a' }, {}]));
    expect(sent.map((text) => text.split(/[ ;]/)[0])).toEqual(['START', 'INSERT', 'SELECT', 'COMMIT']);
  });
});

test.each([
  ['+00:00', 0],
  ['Asia/Tokyo', 1],
])('a timestamp without a zone under the timezone %s gives %d warnings', async (timezone, count) => {
  const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
  const app = await startApp({
    entities: [entity('logs', { at: 'TIMESTAMP', due: DataType.DATE })],
    sequelize: { timezone },
  });
  await app.close();
  const warnings = warn.mock.calls.map(([text]) => text);
  warn.mockRestore();
  expect(warnings).toEqual(Array(count).fill(expect.stringMatching(/^logs\.at: .*timestamptz/)));
});
