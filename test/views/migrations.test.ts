import {
  createSearchIndex,
  createView,
  dropSearchIndex,
  dropView,
  Searchable,
  SearchService,
  ViewService,
  withoutViews,
} from 'nestjs-sequelize-resources';
import { Sequelize } from 'sequelize';
import { BelongsTo, Column, DataType, Model, Table } from 'sequelize-typescript';
import { SequelizeStorage, Umzug } from 'umzug';
import { failure } from '../support/app.js';
import { from, itemTable, materialized, useRestarts, viewOf } from './support.js';

const db = useRestarts();
let sequelize;
let queryInterface;

beforeEach(async () => {
  await db.rows(`
    CREATE TABLE shelves (id serial PRIMARY KEY, shelf_label text);
    CREATE TABLE items (id serial PRIMARY KEY, name varchar(255), amount int, "shelfId" int);
    INSERT INTO shelves VALUES (1, 'garden'); INSERT INTO items VALUES (1, 'spade', 5, 1)`);
  sequelize = new Sequelize(db.url(), { logging: false, pool: { max: 1 } });
  queryInterface = sequelize.getQueryInterface();
});
afterEach(() => sequelize.close());

async function createStack() {
  await createView(queryInterface, 'a', { sql: from('items') });
  await createView(queryInterface, 'b', { sql: from('a'), materialized: true, primaryKey: ['id'] });
}

test('a migration run by Umzug creates and drops a view', async () => {
  const umzug = new Umzug({
    context: queryInterface,
    storage: new SequelizeStorage({ sequelize }),
    logger: undefined,
    migrations: [
      {
        name: 'create-view',
        up: ({ context }) => createView(context, 'a', { sql: from('items') }),
        down: ({ context }) => dropView(context, 'a'),
      },
    ],
  });
  await umzug.up();
  expect(await db.rows('SELECT * FROM a')).toEqual([{ id: 1, amount: 5 }]);
  await umzug.down();
  expect(await db.views()).toEqual({});
});

test('an entity with the same definition finds the view current', async () => {
  await createStack();
  const before = await db.views();
  await db.boot([itemTable(), viewOf('A', from('items')), viewOf('B', materialized(from('a')))]);
  expect(await db.views()).toEqual(before);
});

test('createView replaces a view under its dependants', async () => {
  await createStack();
  await createView(
    queryInterface,
    { schema: 'public', tableName: 'a' },
    { sql: 'SELECT id, 0 AS amount FROM items' },
  );
  expect(await db.rows('SELECT * FROM b')).toEqual([{ id: 1, amount: 0 }]);
  expect(await db.indexes('b')).toEqual(['b_pkey']);
});

test('withoutViews lifts views around a column change', async () => {
  await createStack();
  const widen = (transaction?) =>
    queryInterface.changeColumn('items', 'amount', DataType.BIGINT, { transaction });
  expect((await failure(widen())).message).toContain('used by a view');
  await withoutViews(queryInterface, 'items', widen);
  expect(await db.rows('SELECT * FROM b')).toEqual([{ id: 1, amount: '5' }]);
  expect(await db.indexes('b')).toEqual(['b_pkey']);
});

test('withoutViews undoes a change that a view cannot survive, unless the change redefines the view', async () => {
  await createStack();
  const rename = (transaction) => queryInterface.renameColumn('items', 'amount', 'total', { transaction });
  expect((await failure(withoutViews(queryInterface, ['items'], rename))).message).toMatch(/"a".*amount/);
  expect(await db.rows('SELECT amount FROM items')).toEqual([{ amount: 5 }]);

  await withoutViews(queryInterface, 'items', async (transaction) => {
    await rename(transaction);
    await createView(
      queryInterface,
      'a',
      { sql: 'SELECT id, total + 1 AS amount FROM items' },
      { transaction },
    );
  });
  expect(await db.rows('SELECT * FROM b')).toEqual([{ id: 1, amount: 6 }]);
});

test('a change that an index made by hand does not fit is undone, and names the index', async () => {
  await createStack();
  await db.rows('CREATE INDEX by_hand ON b (amount)');
  const narrow = (transaction?) =>
    createView(queryInterface, 'b', { sql: 'SELECT id FROM a', materialized: true }, { transaction });
  for (const change of [
    narrow,
    () => withoutViews(queryInterface, 'b', narrow),
    () => withoutViews(queryInterface, 'a', narrow),
  ])
    expect((await failure(change())).message).toMatch(
      /"amount" does not exist\n.*by hand.*CREATE INDEX by_hand/,
    );
  expect(await db.indexes('b')).toEqual(['b_pkey', 'by_hand']);
});

test('createSearchIndex makes the very view that @Searchable would', async () => {
  const joins = [{ table: 'shelves', on: ['shelfId', 'id'] }];
  await createSearchIndex(queryInterface, 'items', {
    fields: { 'shelf.label': { weight: 'C', column: 'shelf_label', joins }, name: 'A' },
  });

  @Table({ tableName: 'shelves', timestamps: false })
  class Shelf extends Model {
    @Column({ type: DataType.TEXT, field: 'shelf_label' }) declare label;
  }
  const Item = itemTable();
  BelongsTo(() => Shelf, 'shelfId')(Item.prototype, 'shelf');
  Searchable({ fields: { name: 'A', 'shelf.label': 'C' } })(Item);
  const app = await db.boot([Item], { sequelize: { synchronize: false } });
  expect(await app.get(ViewService).list()).toMatchObject([
    { name: 'items_search', kind: 'search', state: 'current' },
  ]);
  expect(await app.get(SearchService).search(Item, 'garden')).toMatchObject([{ name: 'spade' }]);

  await dropSearchIndex(queryInterface, 'items');
  expect(await db.views()).toEqual({});
});
