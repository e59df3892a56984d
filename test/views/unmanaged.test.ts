import {
  EmbedService,
  QueryService,
  SchemaService,
  Searchable,
  ViewService,
} from 'nestjs-sequelize-resources';
import { failure } from '../support/app.js';
import { eventually, from, itemTable, useRestarts, viewOf } from './support.js';

const db = useRestarts();
const existing = (name, options = {}) => viewOf(name, { managed: false, ...options });
const check = (app) => app.get(SchemaService).check();

beforeEach(() =>
  db.rows(`CREATE TABLE items (id serial PRIMARY KEY, name varchar(255), amount int); INSERT INTO items (amount) VALUES (5);
    CREATE VIEW plain AS ${from('items')}; CREATE VIEW undeclared AS ${from('items')};
    CREATE MATERIALIZED VIEW kept AS ${from('undeclared')}; CREATE VIEW top AS ${from('kept')}`),
);

describe('a view with managed: false', () => {
  test('is read, never written, and left alone by a sync and a drop', async () => {
    const before = await db.views();
    const [Plain, Kept] = [existing('Plain', { sql: 'SELECT 1 AS id, 1 AS amount' }), existing('Kept')];
    const app = await db.boot([itemTable(), Plain, Kept], { resources: { check: 'error' } });
    const views = app.get(ViewService);
    expect(await app.get(QueryService).find(Plain)).toEqual([{ id: 1, amount: 5 }]);
    expect(await failure(app.get(EmbedService).insert(Plain, { amount: 1 }))).toMatchObject({
      code: 'read_only',
    });
    expect(await failure(Plain.create({ amount: 1 }))).toMatchObject({ code: 'read_only' });
    expect(await views.list()).toMatchObject([
      { name: 'plain', state: 'unmanaged', materialized: false },
      { name: 'kept', state: 'unmanaged', materialized: true },
    ]);

    expect([await views.plan(), await views.sync()]).toEqual([[], []]);
    await views.drop();
    await Kept.drop();
    expect(await db.views()).toEqual(before);
  });

  test('is not rebuilt or dropped with a view that it reads, even if it was managed once', async () => {
    await db.boot([viewOf('A', from('items')), viewOf('B', from('a'))]);
    const before = await db.views();
    const views = (await db.boot([viewOf('A', from('items')), existing('B')])).get(ViewService);
    expect((await failure(views.drop())).message).toMatch(/not managed read it: "public"."b"/);
    await failure(db.boot([viewOf('A', from('items WHERE true')), existing('B')]));
    expect(await db.views()).toEqual(before);
  });

  test('is refreshed if the database says that it is materialized, also under one that reads it', async () => {
    const [Kept, Top] = [existing('Kept'), existing('Top')];
    const views = (await db.boot([itemTable(), Top, Kept])).get(ViewService);
    await db.rows('UPDATE items SET amount = 6');
    await views.refresh(Kept);
    expect(await db.rows(from('top'))).toEqual([{ id: 1, amount: 6 }]);
    await db.rows('UPDATE items SET amount = 7');
    await views.refresh(Top, { cascade: true });
    expect(await db.rows(from('top'))).toEqual([{ id: 1, amount: 7 }]);
    expect((await failure(views.refresh(Top))).message).toContain('not materialized');
  });

  test('refreshes on a change to what the database says that it reads', async () => {
    const Item = itemTable();
    await db.boot([Item, existing('Kept', { refresh: { onChange: true, debounceMs: 5 } })]);
    await Item.update({ amount: 6 }, { where: {} });
    await eventually(async () => expect(await db.rows(from('kept'))).toEqual([{ id: 1, amount: 6 }]));
  });

  test('that is missing is reported, and no SQL is suggested for it or for a view that reads it', async () => {
    const entities = [existing('Absent'), viewOf('Reader', from('absent')), viewOf('Other', from('items'))];
    const app = await db.boot(entities, { sequelize: { synchronize: false }, resources: { check: 'warn' } });
    expect(await check(app)).toMatchObject([
      { place: 'Other', sql: expect.stringContaining('CREATE VIEW') },
      { place: 'Absent', sql: '', message: expect.stringContaining('create it in a migration') },
      { place: 'Reader', sql: '', message: expect.stringContaining('reads "absent"') },
    ]);
  });
});

describe('the schema check', () => {
  const boot = (entities) =>
    db.boot(entities, { sequelize: { synchronize: false }, resources: { check: 'warn' } });

  test('mends what it can beside a view or a table that has a declared name', async () => {
    await db.rows('CREATE TABLE taken (id int, amount int); CREATE TABLE items_search (id int)');
    const Item = itemTable();
    Searchable({ fields: { name: 'A' } })(Item);
    const remark = viewOf('Remark', `${from('items')} -- all of them`, { schema: 'reports' });
    const app = await boot([Item, viewOf('Plain', from('items')), viewOf('Taken', from('items')), remark]);
    await db.rows((await check(app)).map(({ sql }) => sql).join('\n'));
    expect(await check(app)).toMatchObject([{ kind: 'view_not_managed', place: 'Item', sql: '' }]);
  });

  test.each([
    ['a view', 'CREATE VIEW by_hand AS SELECT * FROM a'],
    ['a function', 'CREATE FUNCTION by_hand() RETURNS bigint RETURN (SELECT count(*) FROM a)'],
    ['a column', 'CREATE TABLE by_hand (copy a)'],
  ])('names %s that keeps a changed view from being rebuilt', async (_, statement) => {
    await db.boot([viewOf('A', from('items'))]);
    await db.rows(statement);
    const app = await boot([viewOf('A', from('items WHERE true'))]);
    expect(await check(app)).toMatchObject([
      { sql: '', message: expect.stringMatching(/has changed.*by_hand/) },
    ]);
  });
});
