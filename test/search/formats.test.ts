import { readFileSync } from 'node:fs';
import { SchemaService, SearchService, ViewService } from 'nestjs-sequelize-resources';
import { Author, Book, entities } from '../released/library.js';
import { useRestarts } from '../views/support.js';
import { cinema } from './live-support.js';

const db = useRestarts();

describe('an index of format 1', () => {
  beforeEach(() => db.rows(readFileSync('test/released/fixtures/e2c1c5a/database.sql', 'utf8')));
  const boot = (sync) =>
    db.boot(entities, { sequelize: { synchronize: false }, resources: { views: { sync }, check: 'error' } });
  const outdated = async (app) =>
    (await app.get(ViewService).list()).flatMap((view) => (view.outdated ? view.name : []));

  test.each([
    ['a sync', (app) => app.get(ViewService).sync()],
    ["the schema check's SQL", async (app) => db.rows((await app.get(SchemaService).check()).at(-1).sql)],
  ])('answers as it did until %s rebuilds it under the running application', async (_, rebuild) => {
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
  });

  test('that cannot be rebuilt does not stop a boot that syncs', async () => {
    await db.rows('CREATE VIEW by_hand AS SELECT document FROM books_search');
    const app = await boot(true);
    expect(await outdated(app)).toContain('books_search');
    expect(await app.get(SearchService).search(Book, 'cafe')).toMatchObject([{ id: 3 }]);
  });
});

// A changed hash would make every stored index a changed one, and fail `check: 'error'`. It takes a new format instead.
test.each([
  [false, 'c45b67f364907c9a8bc3aa047ed4a46654912f76aaf0ab98aa74ff11ad932f61'],
  [true, '59a263f97d9325988a9a70fcc9d8579b44ed403b39008287fa9f4ab3cac11dff'],
])('the marker of format 2 with live: %s stays as it is', async (live, hash) => {
  await db.boot([cinema({ live, prefix: live }).Film]);
  expect(await db.rows(`SELECT obj_description('films_search'::regclass) AS marker`)).toEqual([
    { marker: `nestjs-sequelize-resources:view:1:${hash}:search:2` },
  ]);
});
