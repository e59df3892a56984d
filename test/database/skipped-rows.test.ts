import { Embedded } from 'nestjs-sequelize-resources';
import { BeforeDestroy, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, issues, triggerFunction, useTables } from './support.js';

let beforeDestroy;

@Table({ tableName: 'sheets', timestamps: false })
class Sheet extends Model {
  @Column(DataType.TEXT) declare text;
  @Column(DataType.DECIMAL(5, 2)) declare size;
  @Column(DataType.INTEGER) declare folderId;
  @BeforeDestroy static hook(sheet, options) {
    return beforeDestroy?.(sheet, options);
  }
}

@Table({ tableName: 'memos', paranoid: true, createdAt: false, updatedAt: false })
class Memo extends Model {
  @Column(DataType.INTEGER) declare folderId;
}

@Table({ tableName: 'folders', timestamps: false, version: true })
class Folder extends Model {
  @Column(DataType.TEXT) declare name;
  @Embedded() @HasMany(() => Sheet, 'folderId') declare sheets;
  @Embedded() @HasMany(() => Memo, 'folderId') declare memos;
}

const tables = `
  DROP TABLE IF EXISTS folders, sheets, memos;
  CREATE TABLE folders (id serial PRIMARY KEY, name text, version int DEFAULT 0, archived boolean);
  CREATE TABLE sheets (id serial PRIMARY KEY, text text, size numeric(5, 2), "folderId" int, archived boolean,
    "copyOf" int REFERENCES sheets ON DELETE CASCADE);
  CREATE TABLE memos (id serial PRIMARY KEY, "folderId" int, "deletedAt" timestamptz);
  INSERT INTO folders (name) VALUES ('old'); INSERT INTO memos ("folderId") VALUES (1);
  INSERT INTO sheets (text, size, "folderId") VALUES ('a', 1, 1), ('b', 1, 1);`;
const grants = 'GRANT ALL ON folders, sheets, memos TO $app;';

const t = useTables({
  entities: [Folder],
  tables:
    tables +
    triggerFunction('skip', 'RETURN NULL') +
    triggerFunction(
      'archive',
      `EXECUTE format('UPDATE %I SET archived = true WHERE id = $1', TG_TABLE_NAME) USING OLD.id; RETURN NULL`,
    ),
  grants,
});

// Each test makes its tables anew under the running application, so each also meets an outdated description.
const given = (more) => t.sql(tables + grants + more);
const everything = () =>
  t.stored(
    'SELECT f::text FROM folders f UNION ALL SELECT s::text FROM sheets s UNION ALL SELECT m::text FROM memos m ORDER BY 1',
  );
const skip = (event, table, when = 'true') =>
  `CREATE TRIGGER t BEFORE ${event} ON ${table} FOR EACH ROW WHEN (${when}) EXECUTE FUNCTION skip();`;
const onlyAllow = (table, ...commands) =>
  `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;` +
  commands.map((command) => `CREATE POLICY "${command}" ON ${table} FOR ${command} USING (true);`).join('');

const editSheets = () =>
  t.embed.update(Folder, {
    id: 1,
    sheets: [
      { id: 1, text: 'x' },
      { id: 2, text: 'y' },
    ],
  });
const dropSheet = () => t.embed.update(Folder, { id: 1, name: 'new', sheets: [{ id: 1 }] });
const remove = () => t.embed.remove(Folder, 1);

afterEach(() => (beforeDestroy = undefined));

test.each([
  ['a trigger skips an update', skip('UPDATE', 'sheets', 'OLD.id = 2'), editSheets, '/sheets/1'],
  ['a trigger skips a version bump', skip('UPDATE', 'folders'), editSheets, ''],
  ['a trigger skips a delete', skip('DELETE', 'folders'), remove, ''],
  ["a trigger skips an orphan's delete", skip('DELETE', 'sheets'), dropSheet, '/sheets'],
  ['a trigger skips a soft delete', skip('UPDATE', 'memos'), remove, ''],
  [
    'a rule skips an update',
    'CREATE RULE r AS ON UPDATE TO sheets WHERE OLD.id = 2 DO INSTEAD NOTHING',
    editSheets,
    '/sheets/1',
  ],
  ['a rule skips a delete', 'CREATE RULE r AS ON DELETE TO folders DO INSTEAD NOTHING', remove, ''],
  ['row security skips a delete', onlyAllow('folders', 'SELECT', 'UPDATE'), remove, ''],
  ['row security skips an update', onlyAllow('sheets', 'SELECT', 'DELETE'), editSheets, '/sheets/0'],
  [
    'row security hides a row once its children are gone',
    `ALTER TABLE folders ENABLE ROW LEVEL SECURITY;
     CREATE POLICY p ON folders USING (EXISTS (SELECT FROM sheets WHERE "folderId" = folders.id))`,
    remove,
    '',
  ],
])('the write fails and stores nothing when %s', async (_, guard, write, pointer) => {
  await given(guard);
  const before = await everything();
  const error = await failure(write());
  expect([error.status, ...issues(error)]).toEqual([403, `${pointer} write_skipped`]);
  expect(await everything()).toEqual(before);
});

test.each([
  ['trigger', 'CREATE TRIGGER t BEFORE DELETE ON sheets FOR EACH ROW EXECUTE FUNCTION archive()'],
  [
    'rule',
    'CREATE RULE r AS ON DELETE TO sheets DO INSTEAD UPDATE sheets SET archived = true WHERE id = OLD.id',
  ],
])('a %s that turns a delete into an update has done its job', async (_, guard) => {
  await given(guard);
  await dropSheet();
  expect(await t.stored('SELECT id, archived FROM sheets ORDER BY id')).toEqual([
    [1, null],
    [2, true],
  ]);
});

test('an update that an earlier statement made does not pass for the work of the delete', async () => {
  await given(`${skip('DELETE', 'folders')}
    CREATE OR REPLACE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE folders SET archived = true; RETURN OLD; END';
    CREATE TRIGGER t AFTER DELETE ON sheets FOR EACH ROW EXECUTE FUNCTION touch()`);
  expect(issues(await failure(remove()))).toEqual([' write_skipped']);
});

test('a rule lets the updates through that it does not stand in for', async () => {
  await given('CREATE RULE r AS ON UPDATE TO sheets WHERE OLD.archived DO INSTEAD NOTHING');
  await editSheets();
  expect(await t.stored('SELECT text FROM sheets ORDER BY id')).toEqual([['x'], ['y']]);
});

test('a trigger may skip an update that changes nothing', async () => {
  await given(
    'CREATE TRIGGER t BEFORE UPDATE ON sheets FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()',
  );
  await t.embed.upsertMany(Sheet, [
    { id: 1, size: '1.001' },
    { id: 2, size: 2 },
  ]);
  expect(await t.stored('SELECT size FROM sheets ORDER BY id')).toEqual([['1.00'], ['2.00']]);
});

test('a row that a hook has removed is deleted', async () => {
  await given('');
  beforeDestroy = ({ id }, { transaction }) => Sheet.destroy({ where: { id }, transaction });
  await dropSheet();
  expect(await t.stored('SELECT id FROM sheets')).toEqual([[1]]);
});

test("an edit to a row that the write's own cascade removes is refused", async () => {
  await given('UPDATE sheets SET "copyOf" = 2 WHERE id = 1');
  const error = await failure(t.embed.update(Folder, { id: 1, sheets: [{ id: 1, text: 'lost' }] }));
  expect([error.status, ...issues(error)]).toEqual([409, '/sheets/0 write_skipped']);
  expect(await t.stored('SELECT count(*)::int FROM sheets')).toEqual([[2]]);
});
