import { randomBytes } from 'node:crypto';
import { Controller } from '@nestjs/common';
import { CrudController, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, Model, Scopes, Table } from 'sequelize-typescript';
import { failure, startApp } from '../support/app.js';
import { runOnce } from '../support/database.js';
import { link, problem, useHttp } from './http.js';

const upTo = (name) => ({ scope: (context) => (context[name] ? { id: { lte: context[name] } } : true) });

@Resource({ policy: upTo('sites') })
@Table({ tableName: 'sites', timestamps: false })
class Site extends Model {}

@Resource({ policy: upTo('visits') })
@Scopes(() => ({ all: { where: { kind: [0, 1, 2, 3] } } }))
@Table({ tableName: 'visits', timestamps: false })
class Visit extends Model {
  @Column(DataType.INTEGER) declare kind;
  @BelongsTo(() => Site, 'siteId') declare site;
}

function controller(path, options) {
  @Controller(path)
  class Visits extends CrudController(Visit, { include: ['site'], ...options }) {
    override beforeList(query, request) {
      if (request.context.filtered) request.addFilter({ id: { gt: 0 } });
      return query;
    }
  }
  return Visits;
}

const grammars = ['native', 'restful', 'params', 'modeler', 'react-admin'];
const role = `resources_test_${randomBytes(6).toString('hex')}`;
const http = useHttp({
  entities: [Visit],
  keepRows: true,
  controllers: [
    ...grammars.map((dialect) => controller(dialect, { dialect })),
    controller('estimated', { count: 'estimated', envelope: true }),
    controller('uncounted', { count: false }),
    controller('scoped', { scope: 'all' }),
  ],
  resources: {
    context: ({ headers }) => JSON.parse(headers.context ?? '{}'),
    session: ({ secured }) => (secured ? { role } : {}),
  },
});

// The statistics are of 8,000 rows, of which half are gone.
beforeAll(() =>
  http.rows(`
    ALTER TABLE visits SET (autovacuum_enabled = false);
    INSERT INTO sites VALUES (1);
    INSERT INTO visits (kind, "siteId") SELECT n % 2, 1 FROM generate_series(1, 8000) n;
    ANALYZE visits, sites;
    DELETE FROM visits WHERE id > 4000;
    CREATE ROLE ${role}; GRANT ${role} TO current_user; GRANT SELECT ON visits, sites TO ${role};
    ALTER TABLE visits ENABLE ROW LEVEL SECURITY;
    CREATE POLICY early ON visits USING (id <= 3000)`),
);
afterAll(() => runOnce(process.env.DATABASE_URL, `DROP ROLE IF EXISTS ${role}`));

/** The total of a list, after a `~` if the response says that it is estimated. */
async function total(path, context = {}) {
  const { headers } = await http.get(path).set('context', JSON.stringify(context)).expect(200);
  return (headers['total-estimated'] === 'true' ? '~' : '') + headers['content-range'].split('/')[1];
}

test.each(grammars)('the %s grammar counts exactly unless asked', async (grammar) => {
  expect(await total(`/${grammar}`)).toBe('4000');
  expect(await total(`/${grammar}?count=estimated`)).toBe('~8000');
  expect(await total(`/${grammar}?count=false`)).toBe('*');
  expect(problem(await http.get(`/${grammar}?count=roughly`))).toEqual([400, 'invalid_query', '/count']);
});

test("the controller's option is the default of pages by offset", async () => {
  expect((await http.get('/estimated?limit=1')).body).toMatchObject({ count: 8000, estimated: true });
  expect((await http.get('/estimated?limit=0&count=true')).body).toEqual({ count: 4000, rows: [] });
  expect((await http.get('/estimated?cursor=')).body.count).toBeNull();
  expect((await http.get('/estimated/meta')).body.count).toBe(4000);
  expect(await total('/estimated?cursor=&count=estimated')).toBe('~8000');
  expect(await total('/estimated?limit=0')).toBe('~8000');
  expect(await total('/uncounted')).toBe('*');
});

test('an estimate follows the filter, and a short list is counted', async () => {
  expect(await total('/estimated?filter[kind]=1')).toBe('~4000');
  expect(await total('/estimated?filter[id][lte]=900')).toBe('900');
  expect(await total('/estimated?filter[kind]=7')).toBe('0');
});

test('the links lead to every row and no further, and the last pages know the total', async () => {
  const pages = [];
  for (let url = '/estimated?limit=1000'; url;) {
    const response = await http.get(url).expect(200);
    pages.push([response.body.rows.length, response.body.count]);
    url = link(response, 'next');
  }
  expect(pages).toEqual([8000, 8000, 4000, 4000].map((count) => [1000, count]));
  expect(await total('/estimated?offset=7000')).toBe('4000');
});

test('an estimate that is too low loses no page', async () => {
  await http.rows('UPDATE visits SET kind = 3 WHERE id > 2000 AND kind = 0');
  const response = await http.get('/estimated?filter[kind][gt]=0&filter[kind][ne]=1&limit=0');
  expect(response.body).toEqual({ count: 1000, rows: [] });
  await http.rows('UPDATE visits SET kind = 3 WHERE id <= 2000 AND kind = 0');
  expect(await total('/estimated?filter[kind]=3&offset=500&limit=100')).toBe('~1601');
});

test.each([
  ['a policy', '/estimated', { visits: 2500 }, '2500'],
  ['row security', '/estimated', { secured: true }, '3000'],
  ['a policy that the filter goes through', '/estimated?filter[site][id]=1', { sites: 1 }, '4000'],
  ["the server's filter", '/estimated', { filtered: true }, '4000'],
  ['a scope', '/scoped?count=estimated', {}, '4000'],
])('statistics tell nothing of the rows behind %s', async (_, path, context, exact) => {
  expect(await total(path, context)).toBe(exact);
});

test('a misspelt option fails the boot', async () => {
  @Table({ tableName: 'notes' })
  class Note extends Model {}
  @Controller('notes')
  class Notes extends CrudController(Note, { count: 'estimate' }) {}
  const error = await failure(startApp({ entities: [Note], controllers: [Notes] }));
  expect(error.message).toContain('Give true, false or "estimated".');
});
