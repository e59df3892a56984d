import { randomBytes } from 'node:crypto';
import { SchemaService, Searchable, SearchService, ViewService } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure } from '../support/app.js';
import { runOnce } from '../support/database.js';
import { useRestarts } from '../views/support.js';

const db = useRestarts();
const role = `searcher_${randomBytes(6).toString('hex')}`;
beforeAll(() => runOnce(process.env.DATABASE_URL, `CREATE ROLE ${role}`));
afterAll(() => runOnce(process.env.DATABASE_URL, `DROP ROLE ${role}`));

describe.each([false, true])('with live: %s', (live) => {
  let app, Topic;
  const hits = (text, context?) =>
    app.get(SearchService).search(Topic, text, { fields: ['id'] }, { context, highlight: true });
  const ids = async (...args) => (await hits(...args)).map(({ id }) => id);
  const byTenant = (table) => `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own ON ${table} USING (tenant::text = current_setting('app.tenant', true))`;

  async function boot(language = 'english') {
    const table = (tableName) => Table({ tableName, timestamps: false });
    @table('memos')
    class Memo extends Model {
      @Column(DataType.TEXT) declare text;
      @Column(DataType.INTEGER) declare tenant;
    }
    @table('tags')
    class Tag extends Model {
      @Column(DataType.TEXT) declare text;
    }
    @table('taggings')
    class Tagging extends Model {
      @Column(DataType.INTEGER) declare tenant;
    }
    @Searchable({ fields: { text: 'A', 'memos.text': 'B', 'tags.text': 'C' }, live, language })
    @table('topics')
    class Declared extends Model {
      @Column(DataType.TEXT) declare text;
      @HasMany(() => Memo, 'topic') declare memos;
      @BelongsToMany(() => Tag, () => Tagging, 'topic', 'tag') declare tags;
    }
    Topic = Declared;
    const session = ({ tenant }) => ({ role, settings: { 'app.tenant': tenant } });
    app = await db.boot([Topic], { resources: { session } });
  }

  beforeEach(async () => {
    await boot();
    await db.rows(`INSERT INTO topics VALUES (1, 'plans'), (2, 'plans'); INSERT INTO tags VALUES (1, 'urgent');
      INSERT INTO memos (text, tenant, topic) VALUES ('lunch', 1, 2), ('merger M-7 plans', 2, 2);
      INSERT INTO taggings (tenant, topic, tag) VALUES (2, 2, 1);
      GRANT SELECT ON topics, memos, tags, taggings, topics_search TO ${role}`);
    await app.get(SearchService).refresh(Topic);
  });

  test('a hidden row or link decides no match, rank or highlight, from the moment that it is hidden', async () => {
    expect(await ids('merger urgent', { tenant: 1 })).toEqual([2]);
    await db.rows(`${byTenant('memos')}; ${byTenant('taggings')}`);

    for (const text of ['merger', 'urgent', 'm/7', '"merger m"']) {
      expect(await ids(text, { tenant: 1 })).toEqual([]);
      expect(await ids(`plans -${text}`, { tenant: 1 })).toEqual([1, 2]);
      expect(await ids(text, { tenant: 2 })).toEqual([2]);
    }
    expect(await ids('plans', { tenant: 1 })).toEqual([1, 2]);
    expect(await ids('plans', { tenant: 2 })).toEqual([2, 1]);
    expect(await hits('lunch or merger', { tenant: 1 })).toEqual([
      { id: 2, highlight: '<mark>lunch</mark>' },
    ]);
    expect(await ids('lunch merger')).toEqual([2]);
  });

  test('a table or a column that the role may not read is not searched', async () => {
    await db.rows(
      `REVOKE SELECT ON memos, taggings FROM ${role}; GRANT SELECT (id, topic) ON memos TO ${role}`,
    );
    expect(await ids('lunch or urgent', { tenant: 1 })).toEqual([]);
    expect(await ids('plans', { tenant: 1 })).toEqual([1, 2]);
  });

  test('a rebuild keeps the grants', async () => {
    await boot('simple');
    expect(await ids('lunch', { tenant: 1 })).toEqual([2]);
  });

  test('the schema check tells of an owner from whom rows are hidden', async () => {
    const advice = async () =>
      (await app.get(SchemaService).check()).filter(({ kind }) => kind !== 'missing_index');
    await db.rows(
      `${byTenant('memos')}; ALTER TABLE ${live ? '"topics_search:source"' : 'topics_search'} OWNER TO ${role}`,
    );
    expect(await advice()).toContainEqual(
      expect.objectContaining({ message: expect.stringMatching(/"memos".*BYPASSRLS/) }),
    );
  });

  if (!live) return;

  test('a writer needs no right to the index or to other tables, and keeps the words that it cannot see', async () => {
    await db.rows(`${byTenant('memos')}; REVOKE ALL ON topics, tags, taggings, topics_search FROM ${role};
      GRANT INSERT ON memos TO ${role}; SET ROLE ${role}; SET app.tenant = 1; INSERT INTO memos VALUES (9, 'picnic', 1, 2)`);
    expect(await ids('picnic merger urgent')).toEqual([2]);
  });

  test('default privileges give no one its inner parts, and row security on it outlives a rebuild', async () => {
    await db.rows(`ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ${role}; ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO ${role};
      ALTER TABLE topics_search ENABLE ROW LEVEL SECURITY; CREATE POLICY first ON topics_search TO ${role} USING ("key:id" = 1)`);
    await boot('simple');
    expect(await app.get(ViewService).plan()).toEqual([]);
    expect(await ids('plans', { tenant: 1 })).toEqual([1]);
    for (const part of ['"topics_search:source"', '"topics_search:locks"', '"topics_search:refill"()'])
      expect((await failure(db.rows(`SET ROLE ${role}; SELECT FROM ${part}`))).message).toContain(
        'permission denied',
      );
  });
});
