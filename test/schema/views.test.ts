import { SchemaService, Searchable, View } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

function entities(least = 0) {
  @Searchable({ fields: { note: 'A' } })
  @Table({ tableName: 'sales', timestamps: false })
  class Sale extends Model {
    @Column(DataType.TEXT) declare note;
    @Column(DataType.INTEGER) declare amount;
  }
  @View({
    materialized: true,
    sql: `SELECT amount AS id, count(*) AS times FROM sales WHERE amount > ${least} GROUP BY 1`,
  })
  @Table({ tableName: 'amounts', timestamps: false })
  class Amount extends Model {
    @Column({ type: DataType.INTEGER, allowNull: false }) declare times;
    @HasMany(() => Sale, { foreignKey: 'amount', constraints: false }) declare sales;
  }
  return [Amount];
}

let database;
let app;
beforeEach(async () => void (database = await createScratchDatabase()));
afterEach(async () => {
  await app.close();
  await database.drop();
});

const check = () => app.get(SchemaService).check();
const kinds = async () => (await check()).map(({ kind }) => kind);
const mend = async () => runOnce(database.url, (await check()).map(({ sql }) => sql).join('\n'));
const boot = async (least, synchronize) =>
  void (app = await startApp({ entities: entities(least), url: database.url, sequelize: { synchronize } }));

test('synced views are no finding, but the column that one loads by needs an index', async () => {
  await boot(0, true);
  expect(await check()).toMatchObject([{ kind: 'missing_index', place: 'Sale.amount' }]);
});

test('missing views are made after their tables, and a changed one is rebuilt', async () => {
  await boot(0, false);
  expect(await kinds()).toEqual(['missing_table', 'missing_index', 'view_definition']);
  await mend();
  expect(await check()).toEqual([]);
  await app.rows('INSERT INTO sales (amount) VALUES (1), (9)');
  await app.close();

  await boot(5, false);
  expect(await check()).toMatchObject([{ place: 'Amount', message: 'The view "amounts" has changed.' }]);
  await mend();
  expect(await check()).toEqual([]);
  expect(await app.rows('SELECT id FROM amounts')).toEqual([{ id: 9 }]);
});

test('a view made by hand needs only its columns', async () => {
  await boot(0, false);
  await mend();
  await runOnce(database.url, 'DROP MATERIALIZED VIEW amounts; CREATE VIEW amounts AS SELECT 1 AS id');
  expect(await check()).toMatchObject([{ kind: 'missing_column', place: 'Amount.times' }]);
  await runOnce(database.url, 'CREATE OR REPLACE VIEW amounts AS SELECT 1 AS id, 2 AS times');
  expect(await check()).toEqual([]);
});
