import { readFileSync } from 'node:fs';
import { SchemaService, SearchService, ViewService, withoutViews } from 'nestjs-sequelize-resources';
import * as released from '../released/cinema.js';
import { Author, Book, entities } from '../released/library.js';
import { useRestarts } from '../views/support.js';
import { cinema } from './live-support.js';

const db = useRestarts();
const outdated = async (app) =>
  (await app.get(ViewService).list()).flatMap((view) => (view.outdated ? view.name : []));

const rebuilds = [
  ['a sync', (app) => app.get(ViewService).sync()],
  ["the schema check's SQL", async (app) => db.rows((await app.get(SchemaService).check()).at(-1).sql)],
];

describe('an index of format 1', () => {
  beforeEach(() => db.rows(readFileSync('test/released/fixtures/e2c1c5a/database.sql', 'utf8')));
  const boot = (sync) =>
    db.boot(entities, { sequelize: { synchronize: false }, resources: { views: { sync }, check: 'error' } });

  test.each(rebuilds)(
    'answers as it did until %s rebuilds it under the running application',
    async (_, rebuild) => {
      const app = await boot(false);
      const search = app.get(SearchService);
      await db.rows(`UPDATE books SET title = 'José@mail.example INV-2332' WHERE id = 5`);
      await search.refresh(Book);
      expect(await search.search(Book, 'josé@mail.example')).toMatchObject([{ id: 5 }]);
      expect(await search.search(Author, 'hélè', {}, { context: {} })).toMatchObject([{ id: 1 }]);
      expect(await search.search(Book, '2332')).toEqual([]);
      expect((await outdated(app)).sort()).toEqual(['authors_search', 'books_search']);

      await rebuild(app);
      expect(await search.search(Book, '2332')).toMatchObject([{ id: 5 }]);
      expect(await outdated(app)).toEqual([]);
    },
  );

  test('that cannot be rebuilt does not stop a boot that syncs', async () => {
    await db.rows('CREATE VIEW by_hand AS SELECT document FROM books_search');
    const app = await boot(true);
    expect(await outdated(app)).toContain('books_search');
    expect(await app.get(SearchService).search(Book, 'cafe')).toMatchObject([{ id: 3 }]);
  });
});

describe('indexes of format 2, materialized and live', () => {
  const fixture = (name) => readFileSync(`test/released/fixtures/1720203/${name}`, 'utf8');
  const answers = JSON.parse(fixture('answers.json')).cinema;
  const ids = async (app, text) =>
    (await app.get(SearchService).search(released.Film, text)).map(({ id }) => id);
  const boot = async () => {
    await db.rows(fixture('database.sql'));
    const resources = { views: { sync: false }, check: 'error' };
    return db.boot(released.cinema, { sequelize: { synchronize: false }, resources });
  };

  test.each(rebuilds)(
    'answer and follow writes until %s rebuilds them under the running application',
    async (_, rebuild) => {
      const app = await boot();
      expect(await released.searchCinema(app)).toEqual(answers);
      expect((await outdated(app)).sort()).toEqual(['actors_search', 'films_search']);
      await app.sequelize.transaction(async (transaction) => {
        await app.sequelize.query(`INSERT INTO reviews (text, film_id) VALUES ('gripping', 3)`, {
          transaction,
        });
        expect(
          await app.get(SearchService).search(released.Film, 'gripping', {}, { transaction }),
        ).toHaveLength(1);
      });

      await rebuild(app);
      expect(await outdated(app)).toEqual([]);
      const { films, actors } = await released.searchCinema(app);
      const missed = Object.entries({ ...films, ...actors }).filter(([, hits]) => hits.length === 0);
      expect(missed.map(([text]) => text)).toEqual(['born']);
      await db.rows(`UPDATE actors SET name = 'Jean-Luc' WHERE id = 2`);
      expect([await ids(app, 'jeanluc'), await ids(app, 'gripping')]).toEqual([[2], [3]]);
    },
  );

  test('come back as they were from a migration that lifts them', async () => {
    const app = await boot();
    await withoutViews(app.sequelize.getQueryInterface(), 'actors', async () => undefined);
    expect(await released.searchCinema(app)).toEqual(answers);
    await db.rows(`UPDATE actors SET name = 'Jean-Luc' WHERE id = 2`);
    expect([await ids(app, 'jeanluc'), await ids(app, 'luc')]).toEqual([[], [2]]);
    expect(await outdated(app)).toHaveLength(2);
  });
});

// A changed hash would make every stored index a changed one, and fail `check: 'error'`. It takes a new format instead.
test.each([
  [
    false,
    'c45b67f364907c9a8bc3aa047ed4a46654912f76aaf0ab98aa74ff11ad932f61',
    'c35e651389574c23c1aeb6eca75fb840122dbb5236c8ce2a0386102a59b7d063',
  ],
  [
    true,
    '59a263f97d9325988a9a70fcc9d8579b44ed403b39008287fa9f4ab3cac11dff',
    '3f9e9c416ed999407b33408cc0f72db0b966adaa6f22a8fca77d485c1e3af5b4',
  ],
])('the markers of formats 2 and 3 with live: %s stay as they are', async (live, second, third) => {
  const app = await db.boot([cinema({ live, prefix: live }).Film]);
  expect(await db.rows(`SELECT obj_description('films_search'::regclass) AS marker`)).toEqual([
    { marker: `nestjs-sequelize-resources:view:1:${third}:search:3` },
  ]);
  await db.rows(
    `COMMENT ON ${live ? 'TABLE' : 'MATERIALIZED VIEW'} films_search IS 'nestjs-sequelize-resources:view:1:${second}:search:2'`,
  );
  expect(await outdated(app)).toEqual(['films_search']);
});
