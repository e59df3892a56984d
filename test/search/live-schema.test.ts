import {
  createSearchIndex,
  createView,
  dropSearchIndex,
  JoinOn,
  SchemaService,
  Searchable,
  SearchService,
  ViewService,
  withoutViews,
} from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, Model, PrimaryKey, Table } from 'sequelize-typescript';
import { failure } from '../support/app.js';
import { serverHasIcu } from '../support/database.js';
import { from, itemTable, useRestarts, viewOf } from '../views/support.js';
import { cinema, storedAndExpected } from './live-support.js';

const db = useRestarts();
const noSync = { sequelize: { synchronize: false } };

function items(options = {}, columns?) {
  const Item = itemTable(columns);
  Searchable({ fields: { name: 'A' }, live: true, ...options })(Item);
  return Item;
}

/** Writes by another program, and then searches with no refresh. */
async function expectLive(app, Item) {
  await db.rows(`INSERT INTO items (name) VALUES ('fresh')`);
  expect(await app.get(SearchService).search(Item, 'fresh')).toMatchObject([{ name: 'fresh' }]);
  await db.rows(`DELETE FROM items WHERE name = 'fresh'`);
  expect(await app.get(ViewService).list()).toMatchObject([{ state: 'current', live: true }]);
}

const leftovers = () =>
  db.rows(`SELECT relname::text FROM pg_class WHERE relname ~ '_search' UNION SELECT proname FROM pg_proc WHERE proname ~ '_search:'
    UNION SELECT tgname FROM pg_trigger WHERE NOT tgisinternal`);
const check = (app) => app.get(SchemaService).check();
const mend = async (app) => db.rows((await check(app)).map(({ sql }) => sql).join('\n'));

test('a sync turns one form into the other with the rows that there are, and leaves an unchanged one alone', async () => {
  await db.boot([items({ live: false })]);
  await db.rows(`INSERT INTO items (name) VALUES ('spade')`);
  const Item = items();
  const app = await db.boot([Item]);
  expect(await app.get(SearchService).search(Item, 'spade')).toHaveLength(1);
  await expectLive(app, Item);
  expect(await app.get(ViewService).sync()).toEqual([]);

  const again = await db.boot([items({ live: false })]);
  expect(Object.keys(await db.views())).toEqual(['items_search']);
  await again.get(ViewService).drop();
  expect(await leftovers()).toEqual([]);
});

test.each([{ force: true }, { alter: true }])('a table sync with %j puts it back', async (sync) => {
  const { Film } = cinema();
  const app = await db.boot([Film]);
  await app.sequelize.sync(sync);
  await db.rows(
    `INSERT INTO films (id, name) VALUES (1, 'f1'); INSERT INTO reviews (name, film_id) VALUES ('r1', 1)`,
  );
  expect((await storedAndExpected(db.rows))[0]).toEqual([{ id: 1, words: ['f1', 'r1'] }]);
  expect(await app.get(ViewService).plan()).toEqual([]);
});

test('the helpers make the very index that @Searchable would, guard its columns, lift it and drop it', async () => {
  const queryInterface = (await db.boot([itemTable()])).sequelize.getQueryInterface();
  await createSearchIndex(queryInterface, 'items', { fields: { name: 'A' }, live: true });
  await createView(queryInterface, 'sizes', { sql: 'SELECT length(document) FROM items_search' });
  const widen = (transaction?) =>
    queryInterface.changeColumn('items', 'name', DataType.TEXT, { transaction });
  expect((await failure(widen())).message).toContain('used by a view');
  await withoutViews(queryInterface, 'items', widen);
  expect(await db.rows('SELECT * FROM sizes')).toEqual([]);

  const Item = items({}, { name: DataType.TEXT });
  const app = await db.boot([Item], { ...noSync, resources: { check: 'error' } });
  await expectLive(app, Item);
  await dropSearchIndex(app.sequelize.getQueryInterface(), 'items');
  expect(await leftovers()).toEqual([]);
});

test.each([
  'ALTER TABLE items DISABLE TRIGGER USER',
  'DROP TRIGGER "items_search:0:update" ON items',
  'DROP TABLE items_search CASCADE',
  'DROP VIEW "items_search:source" CASCADE',
  'DROP FUNCTION "items_search:follow" CASCADE',
  'DROP TABLE "items_search:pending" CASCADE',
  'ALTER TABLE "items_search:pending" DISABLE TRIGGER USER',
  `INSERT INTO items (name) VALUES ('hoe'); DROP TABLE items_search CASCADE; DELETE FROM items`,
])('after %s writes go on, and the schema check has the SQL that mends it', async (statement) => {
  const Item = items();
  const app = await db.boot([Item]);
  await db.rows(`${statement}; INSERT INTO items (name) VALUES ('rake'); UPDATE items SET name = 'spade'`);
  expect(await check(app)).toMatchObject([{ kind: 'view_definition' }]);
  await mend(app);
  expect(await check(app)).toEqual([]);
  expect(await app.get(SearchService).search(Item, 'spade')).toHaveLength(1);
  await expectLive(app, Item);
});

test('a migration can write rows, and then change their table or its index in the same transaction', async () => {
  const Item = items({}, { name: DataType.TEXT });
  const app = await db.boot([Item]);
  await app.sequelize.transaction(async (transaction) => {
    const run = (text) => app.sequelize.query(text, { transaction });
    await run(`INSERT INTO items (name) VALUES ('spade'); ALTER TABLE items ADD colour text`);
    const retype = () => run('ALTER TABLE items ALTER name TYPE text');
    await withoutViews(app.sequelize.getQueryInterface(), 'items', retype, { transaction });
    await run(`INSERT INTO items (name) VALUES ('spade')`);
  });
  expect(await app.get(SearchService).search(Item, 'spade')).toHaveLength(2);
  await expectLive(app, Item);
});

test('a custom join is followed by columns of any type, in a partition that has them in another order', async () => {
  await db.rows(`CREATE EXTENSION hstore; CREATE DOMAIN code AS int NOT NULL;
    CREATE TABLE items (id code PRIMARY KEY, name varchar(255), amount int);
    CREATE TABLE tags (id code, name text, items int[], more hstore, odd json) PARTITION BY RANGE (id);
    CREATE TABLE low (odd json, more hstore, items int[], name text, id code);
    ALTER TABLE tags ATTACH PARTITION low DEFAULT; INSERT INTO items VALUES (1), (2)`);
  const [Item, Tag] = [
    items({ fields: { 'tags.name': 'A' } }),
    itemTable({ amount: null }, { tableName: 'tags', modelName: 'Tag' }),
  ];
  const on = (item, tag) => `${item}.id = ANY (items) AND ${tag}.more -> 'a"\\' IS NULL`;
  JoinOn(() => Tag, { on, many: true })(Item.prototype, 'tags');
  const app = await db.boot([Item, Tag], { ...noSync, resources: { views: { sync: true } } });
  const ids = async () => (await app.get(SearchService).search(Item, 'tool')).map(({ id }) => id);
  await db.rows(
    String.raw`INSERT INTO low VALUES ('"\u0000"', 'b=>"(,)"', '{1}', 'tool', 1); ALTER TABLE tags ADD later int`,
  );
  expect(await ids()).toEqual([1]);
  await db.rows(`UPDATE tags SET items = '{2}'`);
  expect(await ids()).toEqual([2]);
});

test('generated columns are followed, virtual ones too', async () => {
  const [{ kind }] = await db.rows(
    `SELECT CASE WHEN current_setting('server_version_num')::int >= 180000 THEN 'VIRTUAL' ELSE 'STORED' END AS kind`,
  );
  await db.rows(`CREATE TABLE items (id serial PRIMARY KEY, given text, name text GENERATED ALWAYS AS (given || 'x') ${kind},
    boss int, amount int GENERATED ALWAYS AS (boss * 10) ${kind})`);
  const Item = items({ fields: { name: 'A', 'staff.name': 'B' } });
  JoinOn(() => Item, { on: (item, staff) => `${staff}.amount = ${item}.id * 10`, many: true })(
    Item.prototype,
    'staff',
  );
  const app = await db.boot([Item], { ...noSync, resources: { views: { sync: true } } });
  const ids = async (text) => (await app.get(SearchService).search(Item, text)).map(({ id }) => id);
  await db.rows(`INSERT INTO items (given, boss) VALUES ('a', NULL), ('b', 1)`);
  await db.rows(`UPDATE items SET given = 'c' WHERE id = 2`);
  expect([await ids('bx'), await ids('cx')]).toEqual([[], [2, 1]]);
  await db.rows('UPDATE items SET boss = NULL');
  expect(await ids('cx')).toEqual([2]);

  await db.boot([items()], { ...noSync, resources: { views: { sync: true } } });
  await db.rows(`UPDATE items SET given = 'd'; DELETE FROM items WHERE id = 1`);
  expect(await db.rows('SELECT document::text FROM items_search')).toEqual([{ document: `'dx':1A` }]);
});

test('partitions are followed, and a sync takes in a new one without a rebuild', async () => {
  await db.rows(`CREATE TABLE items (id serial PRIMARY KEY, name varchar(255), amount int) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF items FOR VALUES FROM (0) TO (10)`);
  const Item = items();
  const app = await db.boot([Item]);
  const ids = async () => (await app.get(SearchService).search(Item, 'spade')).map(({ id }) => id);
  await db.rows(`INSERT INTO low VALUES (1, 'spade'), (2, 'spade');
    CREATE TABLE high PARTITION OF items FOR VALUES FROM (10) TO (20);
    UPDATE items SET id = 12 WHERE id = 2; INSERT INTO high VALUES (13, 'spade')`);
  expect(await ids()).toEqual([1, 12]);
  expect(await check(app)).toMatchObject([{ kind: 'outdated_search_index' }]);

  expect((await app.get(ViewService).sync()).join()).not.toContain('DROP');
  await db.rows(`INSERT INTO high VALUES (14, 'spade')`);
  expect(await ids()).toEqual([1, 12, 13, 14]);
  expect(await check(app)).toEqual([]);
});

test('names, keys and types may be odd', async () => {
  const collation = (await serverHasIcu())
    ? `(provider = icu, locale = 'und-u-ks-level2', deterministic = false)`
    : 'FROM "C"';
  await db.rows(`CREATE EXTENSION citext; CREATE SCHEMA "o'd %s";
    CREATE COLLATION loose ${collation};
    CREATE TABLE "o'd %s".kinds (code citext PRIMARY KEY, documents json);
    CREATE TABLE "o'd %s"."$code$" (found text, "key0" timestamptz, shared_locks citext, "t0" text COLLATE loose, PRIMARY KEY (found, key0))`);
  const table = (tableName) => Table({ schema: `o'd %s`, tableName, timestamps: false });
  @table('kinds')
  class Kind extends Model {
    @PrimaryKey @Column(DataType.CITEXT) declare code;
    @Column(DataType.JSON) declare documents;
  }
  @Searchable({ fields: { t0: 'A', 'kind.documents': 'B' }, live: true })
  @table('$code$')
  class Odd extends Model {
    @PrimaryKey @Column(DataType.TEXT) declare found;
    @PrimaryKey @Column(DataType.DATE) declare key0;
    @Column(DataType.TEXT) declare t0;
    @BelongsTo(() => Kind, 'shared_locks') declare kind;
  }
  const app = await db.boot([Odd], { ...noSync, resources: { views: { sync: true } } });
  await db.rows(`SET LOCAL search_path = "o'd %s"; INSERT INTO kinds VALUES ('k', '["tool"]');
    INSERT INTO "$code$" VALUES ('x', now(), 'K', 'rake'); UPDATE "$code$" SET t0 = 'Spade'; UPDATE kinds SET documents = '["garden"]'`);
  expect(
    await app.get(SearchService).search(Odd, 'spade garden -tool', {}, { highlight: true }),
  ).toMatchObject([{ highlight: '<mark>Spade</mark> … <mark>garden</mark>' }]);
});

test.each([true, false])('with live: %s, each schema of a search path has its own index', async (live) => {
  const Item = items({ live });
  const app = await db.boot([Item]);
  await db.rows(`CREATE SCHEMA "Tenant"; CREATE TABLE "Tenant".items (LIKE items INCLUDING ALL)`);
  const table = { schema: 'Tenant', tableName: 'items' };
  await createSearchIndex(app.sequelize.getQueryInterface(), table, { fields: { name: 'A' }, live });
  await db.rows(`INSERT INTO "Tenant".items (name) VALUES ('spade')`);

  const [search, options] = [app.get(SearchService), { searchPath: 'absent, "Tenant", public' }];
  await search.refresh(Item, options);
  expect(await search.search(Item, 'spade', {}, options)).toHaveLength(1);
  expect(await search.search(Item, 'spade')).toEqual([]);
});

test('what no trigger can follow stops the boot', async () => {
  const View = viewOf('Amount', from('items'));
  Searchable({ fields: { amount: 'A' }, live: true })(View);
  expect((await failure(db.boot([itemTable(), View]))).message).toMatch(/Amount is a view.*`refresh`/);

  const Item = items({ fields: { 'peers.name': 'A' } });
  JoinOn(() => Item, { on: (_, peer) => `${peer}.id IN (SELECT id FROM picks)`, many: true })(
    Item.prototype,
    'peers',
  );
  expect((await failure(db.boot([Item]))).message).toMatch(/"peers.name".*reads "picks"/);
  expect((await failure(db.boot([items({ live: 'yes' })]))).message).toContain('true or false');
});
