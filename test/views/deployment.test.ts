import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { SequelizeModule } from '@nestjs/sequelize';
import { ResourcesModule, Searchable, SearchService, ViewService } from 'nestjs-sequelize-resources';
import { createScratchDatabase, runOnce } from '../support/database.js';
import { eventually, from, itemTable, materialized, useRestarts, viewOf } from './support.js';

const db = useRestarts();
let other;
beforeEach(async () => void (other = await createScratchDatabase()));
afterEach(() => db.stop().then(other.drop));

test('four processes boot at once on a schema without views', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'resources-build-'));
  const processes = [];
  try {
    const compiler = ['node_modules/typescript/bin/tsc', '-p', 'libs/resources/tsconfig.lib.json'];
    execFileSync(process.execPath, [...compiler, '--outDir', folder, '--noCheck', '--declaration', 'false']);
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    await db.rows('CREATE TABLE items AS SELECT 1 AS id, 5 AS amount');

    const args = [pathToFileURL(join(folder, 'index.js')).href, db.url()];
    while (processes.length < 4) processes.push(fork('test/views/boot-process.mjs', args, { execArgv: [] }));
    await Promise.all(processes.map((child) => once(child, 'message')));
    const exits = processes.map(async (child) => (await once(child, 'exit'))[0]);
    for (const child of processes) child.send('go');

    expect(await Promise.all(exits)).toEqual([0, 0, 0, 0]);
    expect(await db.rows('SELECT * FROM b')).toEqual([{ id: 1, amount: 5 }]);
  } finally {
    for (const child of processes) child.kill();
    rmSync(folder, { recursive: true });
  }
});

test('under replication all goes to the primary, and leaves no session state', async () => {
  const server = (url) => {
    const { hostname: host, port, username, password, pathname } = new URL(url);
    return { host, port, username, password, database: pathname.slice(1) };
  };
  await db.boot([itemTable()]);
  const Copy = viewOf('Copy', materialized(from('items')));
  const app = await db.boot([itemTable(), Copy], {
    // The "standby" is empty, so any statement that strays there fails or finds nothing.
    sequelize: { synchronize: false, replication: { write: server(db.url()), read: [server(other.url)] } },
  });
  const views = app.get(ViewService);
  const sent = await app.statements(async () => {
    await views.sync();
    await db.rows('INSERT INTO items (amount) VALUES (1)');
    await views.refresh(Copy);
  });

  expect(await views.plan()).toEqual([]);
  expect(await db.rows('SELECT amount FROM copy')).toEqual([{ amount: 1 }]);
  expect(sent).toContainEqual(expect.stringMatching(/^REFRESH/));
  expect(sent.filter((statement) => /^SET (?!TRANSACTION)|advisory_lock|TEMP/.test(statement))).toEqual([]);
});

test('one class on two connections has a view, a search index and a refresh on each', async () => {
  const Item = itemTable();
  const refresh = { onChange: true, debounceMs: 5 };
  Searchable({ fields: { name: 'A' }, refresh })(Item);
  const Copy = viewOf('Copy', { query: () => ({ model: Item }), materialized: true });
  const connection = 'second-tenant';
  const options = { dialect: 'postgres', autoLoadModels: true, repositoryMode: true, logging: false };
  const app = await db.boot([Item, Copy], {
    sequelize: { repositoryMode: true },
    imports: [
      SequelizeModule.forRoot({ ...options, name: connection, uri: other.url }),
      ResourcesModule.forRoot({ entities: [Item, Copy], connection }),
    ],
  });
  const [views, search] = [app.get(ViewService), app.get(SearchService)];
  const listed = await views.list();
  expect(listed.map(({ state }) => state)).toEqual(Array(4).fill('current'));
  const first = listed.find((view) => view.connection !== connection).connection;

  await app.sequelize.getRepository(Item).create({ name: 'spade', amount: 1 });
  await runOnce(other.url, `INSERT INTO items (name, amount) VALUES ('rake', 2)`);
  await views.refresh(Copy, { connection });
  await search.refresh(Item, { connection });
  expect(await runOnce(other.url, 'SELECT amount FROM copy')).toEqual([{ amount: 2 }]);
  expect(await db.rows('SELECT amount FROM copy')).toEqual([]);

  const found = (options) => search.search(Item, 'spade or rake', { fields: ['name'] }, options);
  expect(await found({ connection })).toEqual([{ name: 'rake' }]);
  await eventually(async () => expect(await found({ connection: first })).toEqual([{ name: 'spade' }]));
});
