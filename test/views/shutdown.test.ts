import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Injectable } from '@nestjs/common';
import { CrudController, EmbedService, Searchable, View } from 'nestjs-sequelize-resources';
import { Column, DataType, Model } from 'sequelize-typescript';
import { platforms } from '../crud/http.js';
import { table } from '../embed/support.js';
import { startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

const refresh = { onChange: true, debounceMs: 60_000 };

@Searchable({ fields: { title: 'A' }, refresh })
@table('books')
class Book extends Model {
  @Column(DataType.TEXT) declare title;
}

@View({ sql: 'SELECT id, title FROM books', materialized: true, refresh })
@table('shelf')
class Shelf extends Model {
  @Column(DataType.TEXT) declare title;
}

@View({ sql: 'SELECT id, title FROM shelf', materialized: true, refresh, dependsOn: () => [Shelf] })
@table('catalogue')
class Catalogue extends Model {
  @Column(DataType.TEXT) declare title;
}

/** Holds writes until the application has been shutting down for a while. */
function gate() {
  const held = { count: 0 };
  const opened = new Promise((resolve) => (held.open = resolve));
  held.pass = () => (held.count++, opened);
  return held;
}
let held;

@Controller('books')
class Books extends CrudController(Book) {
  override async create(request) {
    if (request.raw.headers.early) await held.pass();
    return super.create(request);
  }
}

@Injectable()
class Opener {
  onModuleDestroy() {
    setTimeout(held.open, 300);
  }
}

let database;
beforeEach(async () => {
  held = gate();
  database = await createScratchDatabase();
});
afterEach(() => {
  Book.options.hooks = {};
  return database.drop();
});

const post = (url, title, headers = {}) =>
  fetch(`${url}/books`, {
    method: 'POST',
    body: JSON.stringify({ title }),
    headers: { 'content-type': 'application/json', connection: 'close', ...headers },
  }).then(({ status }) => expect(status).toBe(201));

const writes = {
  'a request in its transaction': ({ url }, title) => post(url, title),
  'a request that has yet to begin one': ({ url }, title) => post(url, title, { early: 'yes' }),
  'a call that no request waits for': ({ t }, title) => t.get(EmbedService).insert(Book, { title }),
};

describe.each(platforms)('at shutdown on %s', (name, platform) => {
  it.each(Object.keys(writes))('%s reaches the views and the search index', async (kind) => {
    const t = await startApp({
      entities: [Book, Shelf, Catalogue],
      controllers: [Books],
      providers: [Opener],
      url: database.url,
      ...platform(),
      // The two commit by different paths.
      resources: { joinHookQueries: name === 'Express' },
      sequelize: { pool: { max: 2 } },
    });
    await t.app.listen(0, '127.0.0.1');
    const url = await t.app.getUrl();
    Book.addHook('beforeCreate', held.pass);
    const written = Promise.all(['one', 'two'].map((title) => writes[kind]({ t, url }, title)));
    while (held.count < 2) await sleep(10);
    await Promise.all([t.close(), written]);

    const views = await runOnce(database.url, 'SELECT matviewname AS name FROM pg_matviews');
    expect(views).toHaveLength(3);
    for (const { name } of views)
      expect([name, (await runOnce(database.url, `SELECT FROM "${name}"`)).length]).toEqual([name, 2]);
  });
});
