// A migration that rewrites a table leaves nothing in it for an older snapshot.
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller } from '@nestjs/common';
import {
  CrudController,
  Embedded,
  EmbedService,
  QueryService,
  Resource,
  Searchable,
  SearchService,
} from 'nestjs-sequelize-resources';
import pg from 'pg';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { failure, useApp } from '../support/app.js';

const migrations = {
  'a retyped column': (table) =>
    `ALTER TABLE ${table} ALTER n TYPE smallint; ALTER TABLE ${table} ALTER n TYPE int`,
  'a volatile default': (table) =>
    `ALTER TABLE ${table} ADD luck float8 DEFAULT random(); ALTER TABLE ${table} DROP luck`,
};

const isPooled = process.env.BEHIND_POOLER === 'true';
const snapshotByDefault = {
  hooks: { afterConnect: (client) => client.query(`SET default_transaction_isolation = 'repeatable read'`) },
};

describe.each([
  ['by default', {}, {}],
  ['with session settings', {}, { session: () => ({ settings: { 'app.user': 'a' } }) }],
  ...(isPooled ? [] : [['where the server keeps a snapshot by default', snapshotByDefault, {}]]),
])('%s', (_, sequelize, resources) => {
  @Table({ tableName: 'shelves', timestamps: false })
  class Shelf extends Model {
    @Column(DataType.INTEGER) declare n;
  }

  @Table({ tableName: 'pages', timestamps: false })
  class Page extends Model {
    @Column(DataType.INTEGER) declare n;
  }

  @Searchable({ fields: { title: 'A' } })
  @Resource({ policy: { scope: () => ({ shelf: { n: 1 } }) } })
  @Table({ tableName: 'books', timestamps: false })
  class Book extends Model {
    @Column(DataType.INTEGER) declare n;
    @Column(DataType.TEXT) declare title;
    @BelongsTo(() => Shelf, 'shelfId') declare shelf;
    @Embedded() @HasMany(() => Page, 'bookId') declare pages;
  }

  @Controller('books')
  class Books extends CrudController(Book, { associations: true, routes: { export: true } }) {}

  const t = useApp({
    entities: [Book],
    controllers: [Books],
    keepRows: true,
    sequelize,
    resources,
  });
  const context = {};
  const include = ['pages'];
  const get = (path) => supertest(t.app.getHttpServer()).get(path).accept('application/x-ndjson').buffer();
  let migrator;
  beforeAll(async () => {
    await t.rows(`INSERT INTO shelves (n) VALUES (1); INSERT INTO books (title, "shelfId") VALUES ('Tides', 1);
      INSERT INTO pages (n, "bookId") VALUES (1, 1), (2, 1)`);
    await t.get(SearchService).refresh(Book);
    migrator = new pg.Client(t.url).on('error', () => undefined);
    await migrator.connect();
  });
  afterEach(() => migrator.query('ROLLBACK'));
  afterAll(() => migrator.end());

  /** Lets the migration commit once the call waits for it. */
  async function during(migration, call) {
    await migrator.query(`BEGIN; ${migration}`);
    const running = call();
    running.catch(() => undefined);
    const waiting =
      'SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))';
    while ((await migrator.query(waiting)).rowCount === 0) await sleep(5);
    await migrator.query('COMMIT');
    return running;
  }

  /** Each gives the number of pages. */
  const readers = {
    findOne: async (options) =>
      (await t.get(QueryService).findOne(Book, 1, { include }, options))?.pages.length,
    paginate: async (options) =>
      (await t.get(QueryService).paginate(Book, { include }, options)).nodes[0]?.pages.length,
    aggregate: async (options) => {
      const query = { aggregates: { pages: { count: 'pages' } } };
      return (await t.get(QueryService).aggregate(Book, query, options))[0].pages;
    },
    search: async (options) =>
      (await t.get(SearchService).search(Book, 'tides', { include }, options))[0]?.pages.length,
    async iterate(options) {
      for await (const book of t.get(QueryService).iterate(Book, { include }, options))
        return book.pages.length;
    },
    reload: async (options) => (await t.get(EmbedService).update(Book, { id: 1 }, options)).pages.length,
  };
  const routes = {
    'association route': async () => (await get('/books/1/pages')).body.length,
    export: async () =>
      JSON.parse(String((await get('/books/export?include=pages').parse(asText)).body)).pages.length,
  };
  const asText = (response, done) => {
    let text = '';
    response.on('data', (chunk) => (text += chunk)).on('end', () => done(null, text));
  };

  describe.each(['pages', 'books', 'shelves'])('a rewrite of %s', (table) => {
    test.each(Object.entries({ ...readers, ...routes }))('hides nothing from %s', async (_, read) => {
      for (const migration of Object.values(migrations))
        expect(await during(migration(table), () => read({ context }))).toBe(2);
    });

    test.each(Object.entries(readers))("fails %s in a caller's older snapshot", async (name, read) => {
      const inSnapshot = () =>
        t.sequelize.transaction({ isolationLevel: 'REPEATABLE READ' }, async (transaction) => {
          await t.sequelize.query('SELECT', { transaction });
          return read({ context, transaction });
        });
      const { status } = await failure(during(migrations['a retyped column'](table), inSnapshot));
      expect(name === 'reload' ? [409, 503] : [503]).toContain(status);
      expect(await inSnapshot()).toBe(2);
    });
  });

  test('a table that takes the place of another is not taken for empty', async () => {
    const swap = `ALTER TABLE pages RENAME TO old_pages; CREATE TABLE pages AS TABLE old_pages; DROP TABLE old_pages`;
    expect(await during(swap, () => readers.iterate({ context }))).toBe(2);
  });

  test('a level that the caller has set by a statement is noticed too', async () => {
    const read = () =>
      t.sequelize.transaction(async (transaction) => {
        await t.sequelize.query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT', { transaction });
        return readers.findOne({ transaction });
      });
    expect(await failure(during(migrations['a retyped column']('pages'), read))).toMatchObject({
      status: 503,
    });
  });
});
