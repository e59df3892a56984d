import { EmbedService, QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

function useShelves(resources = {}, sequelize = {}) {
  @Table({ tableName: 'shelves', timestamps: false })
  class Shelf extends Model {
    @Column({ type: DataType.BIGINT, primaryKey: true }) declare id;
    @Column(DataType.TEXT) declare name;
    @HasMany(() => Book, 'shelfId') declare books;
  }

  @Table({ tableName: 'books', timestamps: false })
  class Book extends Model {
    @Column(DataType.TEXT) declare title;
  }

  const t = useApp({ entities: [Shelf], resources, sequelize: { pool: { max: 1 }, ...sequelize } });
  const expected = { name: 'a', books: [{ title: 'b' }] };
  const read = (id = 1, options?) => t.get(QueryService).findOne(Shelf, id, { include: ['books'] }, options);
  const check = async (options?) => expect(await read(1, options)).toMatchObject(expected);
  /** How often each statement that the server keeps has run. */
  const uses = async () =>
    (await t.rows('SELECT (generic_plans + custom_plans)::int AS uses FROM pg_prepared_statements')).map(
      (row) => row.uses,
    );
  beforeEach(async () => {
    await t.rows(`INSERT INTO shelves VALUES (1, 'a'); INSERT INTO books (title, "shelfId") VALUES ('b', 1)`);
    for (let round = 0; round < 8; round++) await check();
  });
  return { t, Shelf, read, check, uses };
}

// `test:pgbouncer` says so. Nothing may be kept then.
const isPooled = process.env.BEHIND_POOLER === 'true';

describe('by default', () => {
  const { t, Shelf, read, check, uses } = useShelves();
  const retype = (type) =>
    t.rows(`ALTER TABLE shelves ALTER name TYPE ${type}; ALTER TABLE books ALTER title TYPE ${type}`);

  test('a read by key is parsed once, and one with a filter each time', async () => {
    await t.get(QueryService).find(Shelf, { filter: { name: 'a' } });
    expect(await uses()).toEqual(isPooled ? [] : [7]);
    expect(await read(2)).toBeNull();
  });

  test('a read outlasts a migration of its columns', async () => {
    await retype('varchar(30)');
    await check();
    await check();
  });

  test('a kept read gives values of the type that their column has now', async () => {
    const name = async () => (await t.get(QueryService).findOne(Shelf, 1)).name;
    for (let round = 0; round < 3; round++) expect(await name()).toBe('a');
    await t.rows('ALTER TABLE shelves ALTER name TYPE int USING 7');
    try {
      const stored = (await Shelf.findByPk(1)).name;
      for (let round = 0; round < 3; round++) expect(await name()).toBe(stored);
    } finally {
      await retype('text');
    }
  });

  test("a migration does not cost the caller's transaction", async () => {
    await retype('varchar(40)');
    await t.sequelize.transaction((transaction) => check({ transaction }));
  });

  test('a write outlasts one, and is stored once', async () => {
    const insert = (id) => t.get(EmbedService).insert(Shelf, { id, books: [{ title: 'new' }] }, ['books']);
    for (const id of [2, 3]) await insert(id);
    await retype('varchar(50)');
    expect(await insert(4)).toMatchObject({ books: [{ title: 'new' }] });
    expect(await t.rows('SELECT count(*)::int FROM books')).toEqual([{ count: 4 }]);
  });

  test("a write's value is not read as the type that its column had", async () => {
    const insert = (id, name) => t.get(EmbedService).insert(Shelf, { id, name }, [], { reload: false });
    await t.rows('TRUNCATE shelves CASCADE; ALTER TABLE shelves ALTER name TYPE int USING 0');
    for (const id of [2, 3, 4]) await insert(id, '1');
    await retype('text');
    await insert(5, '007');
    expect(await t.rows('SELECT name FROM shelves WHERE id = 5')).toEqual([{ name: '007' }]);
  });

  test('a key that does not fit is refused, until its column is widened', async () => {
    const large = 2 ** 40;
    await t.rows('ALTER TABLE shelves ALTER id TYPE int');
    await check();
    expect(await failure(read(large))).toMatchObject({ status: 400 });
    await check();
    await t.rows(`ALTER TABLE shelves ALTER id TYPE bigint; INSERT INTO shelves VALUES (${large}, 'far')`);
    expect(await read(large)).toMatchObject({ name: 'far' });
  });

  test('a statement that a failure kept from being parsed is parsed the next time', async () => {
    const titles = () => t.get(QueryService).findOne(Shelf, 1, { fields: ['name', 'books.title'] });
    await t.rows('ALTER TABLE shelves RENAME TO away');
    expect(await failure(titles())).toMatchObject({ code: 'database_error' });
    await t.rows('ALTER TABLE away RENAME TO shelves');
    expect(await t.statements(titles)).toHaveLength(1);
  });

  test('the server keeps only so many, and those that are in use', async () => {
    for (let limit = 1; limit <= 230; limit++) {
      await t.get(QueryService).find(Shelf, { limit });
      if (limit % 10 === 0) await check();
    }
    const kept = await uses();
    expect(kept.length).toBeLessThanOrEqual(201);
    expect(kept.filter((count) => count >= 23)).toHaveLength(isPooled ? 0 : 1);
  });

  test('an application that discards them costs one second attempt, and not one each time', async () => {
    const sent = [];
    for (let round = 0; round < 3; round++) {
      await t.rows('DISCARD ALL');
      sent.push((await t.statements(check)).length);
    }
    expect(sent).toEqual([isPooled ? 1 : 2, 1, 1]);
  });
});

describe.each([
  ['with the option off', { preparedStatements: false }, {}],
  [
    'where the process id is of a pooler',
    {},
    { hooks: { afterConnect: (client) => void client.processID++ } },
  ],
])('%s', (_, resources, sequelize) => {
  const { uses } = useShelves(resources, sequelize);
  test('the server keeps none', async () => expect(await uses()).toEqual([]));
});
