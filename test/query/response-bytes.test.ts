import { QueryService } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

@Table({ tableName: 'topics', timestamps: false })
class Topic extends Model {
  @Column(DataType.TEXT) declare body;
  @HasMany(() => Post, 'topicId') declare posts;
}

@Table({ tableName: 'posts', timestamps: false })
class Post extends Model {
  @Column(DataType.TEXT) declare body;
  @Column(DataType.JSONB) declare data;
  @Column(DataType.BLOB) declare file;
  @Column(DataType.ARRAY(DataType.TEXT)) declare words;
  @BelongsTo(() => Topic, 'topicId') declare topic;
}

const t = useApp({ entities: [Post], resources: { limits: { responseBytes: 10_000 } } });
const caller = { context: {} };
const text = 'x'.repeat(3000);
const refused = { status: 413, code: 'limit_exceeded' };

test.each([
  ['text', { body: text }],
  ['text that JSON escapes', { body: '\u0001'.repeat(500) }],
  ['text of several bytes a letter', { body: '€'.repeat(1000) }],
  ['JSON', { data: { text } }],
  ['bytes', { file: Buffer.alloc(2200) }],
  ['an array', { words: [text] }],
])('three rows with %s fit, and four do not', async (_, values) => {
  const query = t.get(QueryService);
  await Topic.create({});
  await Post.bulkCreate([1, 2, 3, 4].map(() => ({ ...values, topicId: 1 })));
  const trusted = await query.find(Post);
  expect(trusted).toHaveLength(4);
  expect(await query.find(Post, { limit: 3 }, caller)).toEqual(trusted.slice(0, 3));
  expect((await query.findOne(Topic, 1, { include: { posts: { limit: 3 } } }, caller)).posts).toEqual(
    trusted.slice(0, 3),
  );

  expect(await failure(query.find(Post, {}, caller))).toMatchObject(refused);
  expect(await failure(query.find(Post, {}, { ...caller, plain: false }))).toMatchObject(refused);
  expect(await failure(query.paginate(Post, {}, caller))).toMatchObject(refused);
  expect(await failure(query.find(Topic, { include: ['posts'] }, caller))).toMatchObject(refused);
  expect(await query.find(Post, { fields: ['id'] }, caller)).toHaveLength(4);
});

test('a shared row counts under each of its parents, but for iterate', async () => {
  const query = t.get(QueryService);
  await Topic.create({ body: text });
  await Post.bulkCreate([1, 2, 3, 4].map(() => ({ topicId: 1 })));
  expect(await query.find(Post, { include: ['topic'], limit: 3 }, caller)).toHaveLength(3);
  expect(await failure(query.find(Post, { include: ['topic'] }, caller))).toMatchObject(refused);
  const bodies = [];
  for await (const { topic } of query.iterate(Post, { include: ['topic'] }, caller)) bodies.push(topic.body);
  expect(bodies).toEqual([text, text, text, text]);
});

test("groups count too, and a refusal leaves the caller's transaction usable", async () => {
  const query = t.get(QueryService);
  await Post.bulkCreate([1, 2, 3, 4].map((n) => ({ body: text + n })));
  await t.sequelize.transaction(async (transaction) => {
    const options = { ...caller, transaction };
    expect(await failure(query.aggregate(Post, { groupBy: { body: 'body' } }, options))).toMatchObject(
      refused,
    );
    expect(await query.count(Post, {}, options)).toBe(4);
  });
});

test('iterate refuses a single row that is too large', async () => {
  await Post.bulkCreate([{ body: text }, { body: text.repeat(4) }]);
  const rows = t.get(QueryService).iterate(Post, {}, caller);
  expect((await rows.next()).value.body).toBe(text);
  expect(await failure(rows.next())).toMatchObject(refused);
});

describe('rows that their types bound', () => {
  @Table({ tableName: 'codes', timestamps: false })
  class Code extends Model {
    @Column(DataType.STRING(20)) declare text;
  }
  const app = useApp({ entities: [Code], resources: { limits: { responseBytes: 400_000 } } });

  test('take one statement however many they are, and none is lost', async () => {
    const seen = [];
    for (const added of [5000, 3000, 8000]) {
      await app.rows(`INSERT INTO codes (text) SELECT 'x' FROM generate_series(1, ${added})`);
      let outcome;
      const sent = await app.statements(async () => {
        outcome = await app
          .get(QueryService)
          .find(Code, {}, caller)
          .then(
            ({ length }) => length,
            ({ status }) => status,
          );
      });
      seen.push([outcome, sent.length]);
    }
    expect(seen).toEqual([
      [5000, 1],
      [8000, 1],
      [413, 1],
    ]);
  });
});
