import fc from 'fast-check';
import { EmbedService, QueryService } from 'nestjs-sequelize-resources';
import { literal } from 'sequelize';
import { Column, DataType, HasMany, Model, Scopes, Table } from 'sequelize-typescript';
import { failure } from '../support/app.js';
import { propertyRun } from '../support/property.js';
import { useCountedApp } from '../support/trips.js';
import { Author, ids, Post, seedBlog } from './blog.js';

/** What `work` gives, after checking that it takes so many round trips. */
async function within(t, trips, work) {
  let result;
  expect(await t.trips(async () => (result = await work(t.get(QueryService))))).toBe(trips);
  return result;
}

/** The rows that the database sends to a client during `work`, and their bytes. */
async function sentTo({ connection: wire }, work) {
  const sent = { rows: 0, bytes: 0 };
  const note = ({ length }) => Object.assign(sent, { rows: sent.rows + 1, bytes: sent.bytes + length });
  wire.on('dataRow', note);
  const outcome = await work().finally(() => wire.off('dataRow', note));
  return { ...sent, outcome };
}

describe('a blog', () => {
  const session = ({ name }) => (name ? { settings: { 'app.name': name } } : {});
  const t = useCountedApp({ entities: [Post], keepRows: true, resources: { session } });
  const stored = {};
  beforeAll(async () => {
    await seedBlog();
    for (const [name, model] of Object.entries(t.sequelize.models))
      stored[name] = await model.findAll({ raw: true, order: model.primaryKeyAttributes });
  });

  const where = (name, test) => stored[name].filter(test);
  const isLinked = (postId, tagId) => stored.PostTag.some((l) => l.postId === postId && l.tagId === tagId);
  /** For each relation: its target, whether it is a list, and whether two rows are related. */
  const relations = {
    Author: {
      posts: ['Post', true, (author, post) => post.authorId === author.id],
      profile: ['Profile', false, (author, profile) => profile.authorId === author.id],
    },
    Post: {
      author: ['Author', false, (post, author) => post.authorId === author.id],
      comments: ['Comment', true, (post, comment) => comment.postId === post.id],
      tags: ['Tag', true, (post, tag) => isLinked(post.id, tag.id)],
      betterPosts: ['Post', true, (post, other) => post.stars !== null && other.stars > post.stars],
    },
    Comment: { post: ['Post', false, (comment, post) => comment.postId === post.id] },
    Tag: { posts: ['Post', true, (tag, post) => isLinked(post.id, tag.id)] },
    Profile: {},
  };

  const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
  const includes = (name, depth) =>
    fc.record(
      Object.fromEntries(
        Object.entries(depth > 0 ? relations[name] : {}).map(([relation, [target, many]]) => [
          relation,
          fc.record({
            include: includes(target, depth - 1),
            filter: optional(fc.record({ id: fc.record({ ne: fc.integer({ min: 1, max: 4 }) }) })),
            ...(many && { limit: optional(fc.nat(2)), sort: optional(fc.constant(['-id'])) }),
          }),
        ]),
      ),
      { requiredKeys: [] },
    );

  const expected = (name, row, include) => ({
    ...row,
    ...Object.fromEntries(
      Object.entries(include).map(([relation, { include: inner, filter, limit, sort }]) => {
        const [target, many, isRelated] = relations[name][relation];
        const found = where(target, (other) => isRelated(row, other) && other.id !== filter?.id.ne);
        const rows = (sort ? found.toReversed() : found).slice(0, limit);
        const nested = rows.map((other) => expected(target, other, inner));
        return [relation, many ? nested : (nested[0] ?? null)];
      }),
    ),
  });

  test('any includes take one round trip, for any caller and any way of paging', () => {
    const callers = fc.constantFrom({}, { context: {} }, { context: { name: 'Ada' } });
    const size = fc.integer({ min: 1, max: 8 });
    return fc.assert(
      fc.asyncProperty(
        includes('Post', 3),
        callers,
        fc.nat(7),
        size,
        async (include, options, skip, limit) => {
          const posts = stored.Post.map((post) => expected('Post', post, include));
          const read = (work) => within(t, 1, work);
          expect([await read((query) => query.findOne(Post, skip + 1, { include }, options))]).toMatchObject([
            posts[skip] ?? null,
          ]);
          expect(
            await read((query) => query.find(Post, { include, offset: skip, limit }, options)),
          ).toMatchObject(posts.slice(skip, skip + limit));
          expect(
            await read((query) =>
              query.paginate(Post, { include, after: { id: skip }, first: limit }, options),
            ),
          ).toMatchObject({
            nodes: posts.slice(skip, skip + limit),
            pageInfo: { hasPreviousPage: skip > 0, hasNextPage: skip + limit < posts.length },
          });
        },
      ),
      propertyRun({ seed: 17, numRuns: 40 }),
    );
  });

  test('a count and totals take one, with their settings', async () => {
    const options = { context: { name: 'Ada' } };
    expect(await within(t, 1, (query) => query.count(Post, {}, options))).toBe(7);
    const totals = { aggregates: { stars: { sum: 'stars' } } };
    expect(await within(t, 1, (query) => query.aggregate(Post, totals, options))).toEqual([{ stars: 18 }]);
  });

  test("in a caller's transaction, a read takes no keys from the one before", () =>
    t.sequelize.transaction(async (transaction) => {
      const rowsSent = (work) => sentTo(transaction.connection, work);
      const read = (id) =>
        t.get(QueryService).findOne(Author, id, { include: ['posts.comments'] }, { transaction });
      expect(ids((await read(1)).posts)).toEqual([1, 2, 3]);
      expect((await rowsSent(() => read(3))).rows).toBe(1);
      expect((await rowsSent(() => read(99))).rows).toBe(0);
    }));
});

describe('a scope that draws lots', () => {
  @Scopes(() => ({ lucky: { where: literal('random() < 0.5') } }))
  @Table({ tableName: 'folders', timestamps: false })
  class Folder extends Model {
    @HasMany(() => Folder, 'parentId') declare children;
  }

  const t = useCountedApp({ entities: [Folder] });

  test('includes belong to the very roots that came, where a second look would find others', async () => {
    await t.rows(
      `INSERT INTO folders SELECT n, nullif(greatest(n - 100, 0), 0) FROM generate_series(1, 200) n`,
    );
    const asked = { scope: 'lucky', filter: { id: { lte: 100 } }, include: ['children'] };
    const folders = await within(t, 1, (query) => query.find(Folder, asked));
    expect(folders.length).toBeGreaterThan(10);
    expect(folders.map(({ children }) => ids(children))).toEqual(folders.map(({ id }) => [id + 100]));
  });
});

describe('limits that hold across the levels of a pipeline', () => {
  @Table({ tableName: 'shelves', timestamps: false })
  class Shelf extends Model {
    @Column(DataType.TEXT) declare name;
    @HasMany(() => Box, 'a') declare a;
    @HasMany(() => Box, 'b') declare b;
    @HasMany(() => Box, 'c') declare c;
    @HasMany(() => Box, 'd') declare d;
  }

  @Table({ tableName: 'boxes', timestamps: false })
  class Box extends Model {
    @Column(DataType.TEXT) declare text;
  }

  const limits = { rowsPerRead: 100, responseBytes: 100_000 };
  const t = useCountedApp({ entities: [Shelf], resources: { limits } });
  const include = Object.fromEntries(['a', 'b', 'c', 'd'].map((name) => [name, { fields: ['text'] }]));

  /** Stores so many boxes in each of the four lists, and tells how a read fares and what the database sends for it. */
  async function readBoxes(counts, length) {
    await t.reset();
    await Shelf.create({});
    const text = 'x'.repeat(length);
    await Box.bulkCreate(counts.flatMap((count, list) => Array(count).fill({ text, ['abcd'[list]]: 1 })));
    const client = await t.sequelize.connectionManager.getConnection();
    t.sequelize.connectionManager.releaseConnection(client);
    const read = (query) =>
      query.findOne(Shelf, 1, { include }, { context: {} }).then(
        ({ a, b, c, d }) => [a, b, c, d].map((boxes) => boxes.filter((box) => box.text === text).length),
        ({ code }) => code,
      );
    return sentTo(client, () => within(t, 1, read));
  }

  test.each([[[99, 0, 0, 0]], [[0, 0, 0, 99]], [[30, 30, 30, 9]]])('%j rows just fit', async (counts) => {
    expect((await readBoxes(counts, 1)).outcome).toEqual(counts);
    expect((await readBoxes(counts.with(2, counts[2] + 1), 1)).outcome).toBe('limit_exceeded');
  });

  test('one list may have nearly all of the bytes', async () => {
    expect((await readBoxes([0, 1, 8, 0], 10_000)).outcome).toEqual([0, 1, 8, 0]);
  });

  test.each([
    ['rows', [60, 60, 0, 0], 1],
    ['bytes', [6, 6, 0, 0], 10_000],
    ['bytes as JSON', [3, 0, 0, 0], 10_000, '\u0001'],
  ])('a write whose result has too many %s is not committed', async (_, counts, length, letter = 'x') => {
    await readBoxes(counts, length);
    await Box.update({ text: letter.repeat(length) }, { where: {} });
    const options = { context: {}, reload: { include: ['a', 'b'] } };
    const write = t.get(EmbedService).update(Shelf, { id: 1, name: 'new' }, [], options);
    expect(await failure(write)).toMatchObject({ code: 'limit_exceeded' });
    expect(await t.rows('SELECT name FROM shelves')).toEqual([{ name: null }]);
  });

  test('lists that each fit are not all sent', async () => {
    const many = await readBoxes([90, 90, 90, 90], 1);
    const wide = await readBoxes([9, 9, 9, 9], 10_000);
    expect([many.outcome, wide.outcome]).toEqual(['limit_exceeded', 'limit_exceeded']);
    expect(many.rows).toBeLessThan(110);
    expect(wide.bytes).toBeLessThan(110_000);
  });
});

describe('keys', () => {
  @Table({ tableName: 'owners', timestamps: false })
  class Owner extends Model {
    @Column({ type: DataType.TEXT, unique: true }) declare code;
    @HasMany(() => Pet, { foreignKey: 'code', sourceKey: 'code', constraints: false }) declare pets;
  }

  @Table({ tableName: 'pets', timestamps: false })
  class Pet extends Model {
    @Column(DataType.TEXT) declare code;
  }

  const t = useCountedApp({ entities: [Owner] });
  const pets = async (query, options?) =>
    (await query.find(Owner, { include: ['pets'] }, options)).map((owner) => ids(owner.pets));
  const store = async (codes) => {
    for (const model of [Owner, Pet]) await model.bulkCreate(codes.map((code) => ({ code })));
  };
  const retype = (type) =>
    t.rows(
      ['owners', 'pets']
        .map((name) => `ALTER TABLE ${name} ALTER code TYPE ${type} USING code::${type}`)
        .join(';'),
    );

  test('of any text arrive as they are', async () => {
    const codes = ['', 'NULL', ' a ', '{"b",c}', "d'\\", '$1', '€\n'];
    await store([...codes, null]);
    expect(await within(t, 1, pets)).toEqual([...codes.map((_, index) => [index + 1]), []]);
  });

  test.each([
    ['numeric', '0.5'],
    ['timestamptz', '2024-01-01 10:00:00.123456+00'],
    ['int[]', '{1,2}'],
  ])('of the type %s take one round trip', async (type, code) => {
    await store([null, code]);
    await retype(type);
    await pets(t.get(QueryService));
    expect(await within(t, 1, pets)).toEqual([[], [2]]);
    await retype('text');
    await pets(t.get(QueryService));
  });

  test("of a type that may be another tenant's take one too", async () => {
    await store(['b', 'a']);
    await t.rows(`CREATE TYPE letter AS ENUM ('a', 'b')`);
    await retype('letter');
    await pets(t.get(QueryService));
    expect(await within(t, 1, pets)).toEqual([[1], [2]]);
    const asTenant = (query) => pets(query, { searchPath: 'public' });
    // The first call on a search path also asks what its tables are like.
    expect(await asTenant(t.get(QueryService))).toEqual([[1], [2]]);
    expect(await within(t, 1, asTenant)).toEqual([[1], [2]]);
    await retype('text');
    await pets(t.get(QueryService));
  });

  test('are followed through a migration to another type', async () => {
    await store(['00000000-0000-4000-8000-000000000001']);
    await retype('uuid');
    expect(await pets(t.get(QueryService))).toEqual([[1]]);
    expect(await within(t, 1, pets)).toEqual([[1]]);

    await retype('text');
    expect(
      await t.sequelize.transaction((transaction) => pets(t.get(QueryService), { transaction })),
    ).toEqual([[1]]);
  });
});
