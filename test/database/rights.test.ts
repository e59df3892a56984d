import { Embedded } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, Model, Table } from 'sequelize-typescript';
import { entity, failure, keyPart, triggerFunction, useTables } from './support.js';

const Label = entity('labels', {});
const Link = entity('links', { post: keyPart(), label: keyPart() });
const Contact = entity('contacts', { name: DataType.TEXT, phone: DataType.TEXT }, { version: true });

const Login = entity(
  'logins',
  { name: DataType.TEXT, hash: DataType.TEXT },
  { defaultScope: { attributes: { exclude: ['hash'] } } },
);
const Note = entity('my_notes', { text: DataType.TEXT });

@Table({ tableName: 'posts', timestamps: false })
class Post extends Model {
  @Column(DataType.TEXT) declare title;
  @Embedded() @BelongsToMany(() => Label, () => Link, 'post', 'label') declare labels;
}

const t = useTables({
  entities: [Post, Contact, Login, Note],
  sequelize: { pool: { max: 4 } },
  tables: `
    CREATE TABLE posts (id serial PRIMARY KEY, title text); CREATE TABLE labels (id serial PRIMARY KEY);
    CREATE TABLE links (post int REFERENCES posts, label int REFERENCES labels, PRIMARY KEY (post, label));
    INSERT INTO posts DEFAULT VALUES; INSERT INTO labels VALUES (1), (2), (3);
    CREATE TABLE logins (id serial PRIMARY KEY, name text, hash text);
    CREATE TABLE notes (id serial PRIMARY KEY, text text); INSERT INTO notes (text) VALUES ('a'), ('b');
    ALTER TABLE notes ENABLE ROW LEVEL SECURITY; CREATE POLICY r ON notes FOR SELECT USING (true);
    CREATE POLICY d ON notes FOR DELETE USING (true); CREATE VIEW my_notes AS SELECT * FROM notes;
    CREATE TABLE people (id serial PRIMARY KEY, name text, version int); CREATE TABLE phones (person int PRIMARY KEY, phone text);
    CREATE VIEW contacts AS SELECT id, name, version, phone FROM people LEFT JOIN phones ON person = id;
    ${triggerFunction(
      'write_contact',
      `IF TG_OP = 'DELETE' THEN DELETE FROM people WHERE id = OLD.id; RETURN OLD; END IF;
       NEW.id := coalesce(NEW.id, nextval('people_id_seq'));
       INSERT INTO people VALUES (NEW.id, NEW.name, NEW.version) ON CONFLICT (id) DO UPDATE SET name = NEW.name, version = NEW.version;
       INSERT INTO phones VALUES (NEW.id, NEW.phone) ON CONFLICT (person) DO UPDATE SET phone = NEW.phone; RETURN NEW`,
    )}
    CREATE TRIGGER t INSTEAD OF INSERT OR UPDATE OR DELETE ON contacts FOR EACH ROW EXECUTE FUNCTION write_contact()`,
  grants: `GRANT ALL ON posts, people, phones, contacts, notes TO $app; GRANT SELECT ON labels TO $app;
    GRANT INSERT, UPDATE, SELECT (id, name) ON logins TO $app; ALTER VIEW my_notes OWNER TO $app`,
});

test.each([
  [
    'without the UPDATE privilege',
    'REVOKE ALL ON links FROM $app; GRANT SELECT, INSERT, DELETE ON links TO $app',
  ],
  [
    'under row security without an UPDATE policy',
    `GRANT ALL ON links TO $app; ALTER TABLE links ENABLE ROW LEVEL SECURITY; CREATE POLICY r ON links FOR SELECT USING (true);
     CREATE POLICY i ON links FOR INSERT WITH CHECK (true); CREATE POLICY d ON links FOR DELETE USING (true)`,
  ],
])('links are replaced %s', async (_, rights) => {
  await t.sql('GRANT ALL ON links TO $app');
  await t.embed.update(Post, { id: 1, labels: [1, 3] });
  await t.sql(rights);
  await t.embed.update(Post, { id: 1, labels: [2, 3] });
  expect(await t.stored('SELECT label FROM links ORDER BY 1')).toEqual([[2], [3]]);
});

test('a parent that may not be updated can still have its list edited', async () => {
  await t.sql('REVOKE UPDATE ON posts FROM $app');
  await t.embed.update(Post, { id: 1, labels: [1] });
  expect(await t.stored('SELECT label FROM links')).toEqual([[1]]);
  expect((await failure(t.embed.update(Post, { id: 1, title: 'x' }))).status).toBe(403);
});

test('a column that the role may not read can be written', async () => {
  await t.embed.insertMany(Login, [
    { name: 'a', hash: '1' },
    { name: 'b', hash: '2' },
    { name: 'c', hash: '3' },
  ]);
  await t.embed.upsertMany(Login, [
    { id: 1, hash: null },
    { id: 2, name: 'x' },
    { id: 3, hash: '4' },
  ]);
  expect(await t.stored('SELECT name, hash FROM logins ORDER BY id')).toEqual([
    ['a', null],
    ['x', '2'],
    ['c', '4'],
  ]);
});

test('a row is deleted through a view over row security without an UPDATE policy', async () => {
  await t.embed.remove(Note, 1);
  expect(await t.stored('SELECT id FROM notes')).toEqual([[2]]);
});

test('a view is written through its INSTEAD OF triggers', async () => {
  await t.embed.insertMany(Contact, [{ name: 'a', phone: '1' }, { name: 'b' }, { name: 'c' }]);
  await t.embed.upsertMany(Contact, [
    { id: 1, name: 'x' },
    { id: 2, phone: '2' },
  ]);
  await t.embed.remove(Contact, 3);
  expect(await t.stored('SELECT name, phone FROM contacts ORDER BY id')).toEqual([
    ['x', '1'],
    ['b', '2'],
  ]);
});

test('writes to such a view take turns, so only one of them has the current version', async () => {
  const { id, version } = await t.embed.insert(Contact, { name: 'first' });
  const outcomes = await Promise.allSettled(
    [...'abcd'].map((name) => t.embed.update(Contact, { id, version, name })),
  );
  expect(outcomes.map(({ reason }) => reason?.code ?? 'stored').sort()).toEqual([
    'stored',
    ...Array(3).fill('version_conflict'),
  ]);
});
