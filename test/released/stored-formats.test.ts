import { readdirSync, readFileSync } from 'node:fs';
import { EmbedService, QueryService, SearchService, ViewService } from 'nestjs-sequelize-resources';
import { startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';
import { cinema } from './cinema.js';
import { Book, entities, readViews, runSearches, Shelf } from './library.js';

const FIXTURES = 'test/released/fixtures';
const VIEWS = `SELECT relname, oid, obj_description(oid, 'pg_class') AS marker FROM pg_class
  WHERE obj_description(oid, 'pg_class') LIKE '%:view:%' AND relnamespace = 'public'::regnamespace ORDER BY 1`;

describe.each(readdirSync(FIXTURES))('what the release %s stored', (release) => {
  const fixture = (name) => readFileSync(`${FIXTURES}/${release}/${name}`, 'utf8');
  const answers = JSON.parse(fixture('answers.json'));

  describe.each([
    ['without', false],
    ['with', true],
  ])('%s a view sync', (_, sync) => {
    let database, app, viewsBefore;

    beforeAll(async () => {
      database = await createScratchDatabase();
      await runOnce(database.url, fixture('database.sql'));
      viewsBefore = await runOnce(database.url, VIEWS);
      app = await startApp({
        entities: answers.cinema ? [...entities, ...cinema] : entities,
        url: database.url,
        sequelize: { synchronize: false },
        resources: { views: { sync }, check: 'error' },
      });
    });
    afterAll(async () => {
      await app?.close();
      await database.drop();
    });

    test.each(answers.pages)('each cursor of the sort $sort keeps its place', async ({ sort, rows }) => {
      const ids = rows.map(({ id }) => id);
      const page = async (query) =>
        (await app.get(QueryService).paginate(Book, { sort, ...query })).nodes.map(({ id }) => id);
      expect(ids).toHaveLength(5);
      for (const [index, { cursor }] of rows.entries()) {
        expect(await page({ first: 9, after: cursor })).toEqual(ids.slice(index + 1));
        expect(await page({ last: 9, before: cursor })).toEqual(ids.slice(0, index));
      }
    });

    test('the view and the materialized view give the same rows', async () => {
      expect(await readViews(app)).toEqual(answers.views);
    });

    test('the search indexes give the same hits, in the same order', async () => {
      expect(await runSearches(app)).toEqual(answers.searches);
    });

    test('a hit can be highlighted', async () => {
      const hits = await app.get(SearchService).search(Book, 'mornings', {}, { highlight: true });
      expect(hits.map(({ highlight }) => highlight)).toEqual([
        expect.stringContaining('<mark>mornings</mark>'),
      ]);
    });

    test('all are known as ours and up to date, and only a sync may rebuild a search index', async () => {
      const states = (await app.get(ViewService).list()).map(({ name, state }) => `${name} ${state}`);
      expect(states.sort()).toEqual(viewsBefore.map(({ relname }) => `${relname} current`));

      const mustStay = ({ relname }) => !sync || !relname.endsWith('_search');
      expect((await app.rows(VIEWS)).filter(mustStay)).toEqual(viewsBefore.filter(mustStay));
    });

    test('a refresh takes in a new row', async () => {
      const search = app.get(SearchService);
      const { id } = await app.get(EmbedService).insert(Book, { title: 'Volcano', authorId: 3 });
      await search.refresh(Book);
      await app.get(ViewService).refresh(Shelf);
      expect(await search.search(Book, 'volcano otto')).toMatchObject([{ id }]);
      expect(await app.rows('SELECT size FROM shelves WHERE id = 3')).toEqual([{ size: 1 }]);
    });
  });
});
