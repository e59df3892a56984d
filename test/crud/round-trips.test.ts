import { Controller } from '@nestjs/common';
import { CrudController, Embedded, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { useCountedApp } from '../support/trips.js';
import { context, pluck } from './http.js';

@Resource({ policy: { scope: ({ tenant }) => ({ tenant }) } })
@Table({ tableName: 'books', timestamps: false })
class Book extends Model {
  @Column(DataType.TEXT) declare tenant;
  @Column({ type: DataType.TEXT, unique: true }) declare slug;
  @Embedded() @HasMany(() => Part, 'bookId') declare parts;
}

@Resource({ policy: { inherit: 'book' } })
@Table({ tableName: 'parts', timestamps: false })
class Part extends Model {
  @BelongsTo(() => Book, 'bookId') declare book;
  @Embedded() @HasMany(() => Part, 'partId') declare parts;
}

@Table({ tableName: 'forks', timestamps: false })
class Fork extends Model {
  @Embedded() @HasMany(() => Fork, 'leftOf') declare left;
  @Embedded() @HasMany(() => Fork, 'rightOf') declare right;
}

const associations = ['parts.parts', 'parts.book.parts'];

@Controller('books')
class Books extends CrudController(Book, { associations }) {}

@Controller('slugs')
class Slugs extends CrudController(Book, { associations, key: 'slug' }) {}

@Controller('hooked')
class Hooked extends CrudController(Book, { key: 'slug' }) {
  afterGet = (_, { key }) => key;
}

@Controller('overridden')
class Overridden extends CrudController(Book, { key: 'slug' }) {
  override async get({ key }) {
    return key;
  }
}

@Controller('forks')
class Forks extends CrudController(Fork) {}

const t = useCountedApp({
  entities: [Book, Fork],
  controllers: [Books, Slugs, Hooked, Overridden, Forks],
  resources: { context, session: ({ tenant }) => ({ settings: { 'app.tenant': tenant } }) },
  keepRows: true,
});

// The parts 1 to 12 of book 1 are a chain. Book 2 has no parts, and book 4 is another tenant's.
beforeAll(() =>
  t.rows(`
    INSERT INTO books (tenant, slug) VALUES ('a', 'one'), ('a', 'two'), ('a', 'three'), ('b', 'four');
    INSERT INTO parts (id, "bookId", "partId") SELECT n, 1, nullif(n - 1, 0) FROM generate_series(1, 12) n;
    INSERT INTO parts (id, "bookId") VALUES (13, 4);
    INSERT INTO forks (id, "leftOf", "rightOf")
    SELECT n, CASE WHEN n % 2 = 0 THEN n - 1 END, CASE WHEN n % 2 = 1 THEN nullif(n - 1, 0) END
    FROM generate_series(1, 12) n`),
);

const get = (path) => supertest(t.app.getHttpServer()).get(path);
const chain = Array.from({ length: 12 }, (_, index) => index + 1);
const idsDown = (row, next) => (row ? [row.id, ...idsDown(next(row), next)] : []);

async function inOneTrip(path) {
  let response;
  expect(await t.trips(async () => (response = await get(path).expect(200)))).toBe(1);
  return response;
}

test.each([
  ['limit=2', [1, 2], '0-1/3'],
  ['limit=2&offset=2&include=parts', [3], '2-2/3'],
  ['limit=3&include=parts', [1, 2, 3], '0-2/3'],
  ['offset=3&include=parts', [], '*/3'],
  ['limit=0', [], '*/3'],
  ['filter[slug]=four', [], '*/0'],
  ['limit=1&count=estimated', [1], '0-0/3'],
  ['limit=2&cursor=&count=true&include=parts', [1, 2], '*/3'],
])('the list %s comes with its total in one round trip', async (query, ids, range) => {
  const response = await inOneTrip(`/books?${query}`);
  expect([pluck(response), response.headers['content-range']]).toEqual([ids, `items ${range}`]);
});

describe.each([
  ['/books/1', '/books/2', '/books/4'],
  ['/slugs/one', '/slugs/two', '/slugs/four'],
])('beneath %s', (book, empty, foreign) => {
  test('a document of any depth takes one round trip', async () => {
    const { body } = await inOneTrip(book);
    expect(idsDown(body.parts[0], ({ parts }) => parts[0])).toEqual(chain);
  });

  test('so does each association route, even for an empty list', async () => {
    expect(pluck(await inOneTrip(`${book}/parts`))).toEqual(chain);
    expect(pluck(await inOneTrip(`${empty}/parts`))).toEqual([]);
    expect(pluck(await inOneTrip(`${book}/parts/3/parts`))).toEqual([4]);
    expect(pluck(await inOneTrip(`${book}/parts/12/parts`))).toEqual([]);
    expect(pluck(await inOneTrip(`${book}/parts/3/book/parts?limit=2`))).toEqual([1, 2]);
    expect((await inOneTrip(`${book}/parts/3/parts/4`)).body.id).toBe(4);
  });

  test('a row on the way that is hidden or elsewhere is a 404', async () => {
    for (const [path, name] of [
      [foreign, 'Book'],
      [`${foreign}/parts`, 'Book'],
      [`${book}/parts/13/parts`, 'Part'],
      [`${empty}/parts/3/parts`, 'Part'],
      [`${empty}/parts/3/book`, 'Part'],
      [`${book}/parts/3/parts/5`, 'Part'],
    ])
      expect((await get(path).expect(404)).body.detail).toBe(`There is no such ${name}.`);
  });
});

test.each(['hooked', 'overridden'])('code in the %s controller still finds the primary key', async (path) => {
  expect((await get(`/${path}/two`).expect(200)).body).toEqual({ id: 2, slug: 'two' });
});

test('a tree with too many branches for one pipeline is loaded to its leaves, in one transaction', async () => {
  let response;
  const sent = await t.statements(async () => (response = await get('/forks/1').expect(200)));
  expect(idsDown(response.body, ({ left, right }) => left[0] ?? right[0])).toEqual(chain);
  expect(sent.filter((text) => text.startsWith('BEGIN'))).toHaveLength(1);
});
