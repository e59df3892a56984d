import { EmbedService, QueryService } from 'nestjs-sequelize-resources';
import { failure, useApp } from '../support/app.js';
import { runOnce } from '../support/database.js';
import { Author, Comment, ids, Post, seedBlog } from './blog.js';

const app = useApp({ entities: [Post] });
let query;
beforeEach(async () => {
  query = app.get(QueryService);
  await seedBlog();
});

describe('rows', () => {
  test('are plain objects in key order', async () => {
    await app.rows('UPDATE "Authors" SET name = name WHERE id = 1');
    const authors = await query.find(Author);
    expect(authors).toStrictEqual([
      { id: 1, name: 'B' },
      { id: 2, name: 'A' },
      { id: 3, name: 'C' },
    ]);
  });

  test('findOne gives the row, or null when the key or the filter misses', async () => {
    expect(await query.findOne(Author, '2')).toEqual({ id: 2, name: 'A' });
    expect(await query.findOne(Author, 9)).toBeNull();
    expect(await query.findOne(Author, 2, { filter: { name: 'B' } })).toBeNull();
  });

  test('fields picks columns, and a dotted one includes its relation', async () => {
    expect(await query.findOne(Post, 1, { fields: ['title', 'author.name'] })).toStrictEqual({
      title: 'p1',
      author: { name: 'B' },
    });
    expect(await query.findOne(Author, 1, { fields: ['profile.city'] })).toEqual({
      id: 1,
      name: 'B',
      profile: { city: 'North' },
    });
  });

  test('limit and offset page the roots', async () => {
    expect(ids(await query.find(Post, { limit: 2, offset: 3 }))).toEqual([4, 5]);
    expect(await query.find(Post, { limit: 0 })).toEqual([]);
    expect(await query.find(Post, { offset: 99 })).toEqual([]);
  });

  test('plain: false gives instances that can be saved', async () => {
    const asked = { fields: ['title'], include: ['comments', 'tags'], counts: ['tags'] };
    const post = await query.findOne(Post, 2, asked, { plain: false });
    expect(post).toBeInstanceOf(Post);
    expect(post.comments[0]).toBeInstanceOf(Comment);
    expect([post.isNewRecord, post.changed(), post.tagsCount]).toEqual([false, false, 2]);
    expect(post.toJSON()).toEqual({ id: 2, ...(await query.findOne(Post, 2, asked)) });

    await post.update({ title: 'new' });
    expect(await app.rows(`SELECT id, stars FROM posts WHERE title = 'new'`)).toEqual([{ id: 2, stars: 1 }]);
  });

  test.each([{ limit: 1 }, { filter: { likes: 5 } }])(
    'saving an instance keeps the children that %j left out',
    async (comments) => {
      const post = await query.findOne(Post, 1, { include: { comments } }, { plain: false });
      post.comments[0].text = 'new';
      await app.get(EmbedService).save(post, ['comments']);
      const stored = await app.rows('SELECT text FROM "Comments" WHERE "postId" = 1 ORDER BY id');
      expect(stored.map(({ text }) => text)).toEqual(['new', 'c2', 'c3']);
    },
  );

  test('the query is not changed', async () => {
    const asked = {
      fields: ['comments.likes'],
      include: { comments: { fields: ['text'], include: ['post'] } },
    };
    const copy = JSON.stringify(asked);
    await query.find(Post, asked);
    expect(JSON.stringify(asked)).toBe(copy);
  });
});

describe('include', () => {
  test('loads every kind of relation, with [] and null for none', async () => {
    const include = ['author.profile', 'comments', 'tags'];
    expect(await query.find(Post, { filter: { id: [2, 7] }, fields: ['id'], include })).toEqual([
      {
        id: 2,
        author: { id: 1, name: 'B', profile: { id: 1, city: 'North', authorId: 1 } },
        comments: [{ id: 4, text: 'c4', likes: 7, postId: 2 }],
        tags: [
          { id: 1, label: 'x', PostTag: { postId: 2, tagId: 1, weight: 21 } },
          { id: 2, label: 'y', PostTag: { postId: 2, tagId: 2, weight: 22 } },
        ],
      },
      { id: 7, author: null, comments: [], tags: [] },
    ]);
  });

  test('a filter trims children and never drops a parent', async () => {
    const authors = await query.find(Author, { include: { posts: { filter: { stars: 5 } } } });
    expect(authors.map(({ posts }) => ids(posts))).toEqual([[], [4], []]);
    const posts = await query.find(Post, { include: { author: { filter: { name: 'A' } } } });
    expect(posts.map(({ author }) => author?.id ?? null)).toEqual([null, null, null, 2, 2, 2, null]);
  });

  test.each([
    ['comments', ['-likes'], [[3, 1], [4], [], [5, 6]]],
    ['tags', ['-label'], [[2, 1], [2, 1], [3, 2], [1]]],
    ['betterPosts', ['stars'], [[7, 4], [6, 1], [], []]],
  ])('the limit on %s is per parent, after the sort', async (relation, sort, expected) => {
    const posts = await query.find(Post, { limit: 4, include: { [relation]: { sort, limit: 2 } } });
    expect(posts.map((post) => ids(post[relation]))).toEqual(expected);
  });

  test('paths, queries and fields that name one relation are merged', async () => {
    const author = await query.findOne(Author, 1, {
      fields: ['name', 'posts.title'],
      include: [
        'posts.comments',
        { posts: { limit: 1, counts: ['tags'] } },
        { 'posts.comments': { fields: ['id'] }, profile: false },
      ],
    });
    expect(author).toEqual({
      $partial: ['posts'],
      name: 'B',
      posts: [{ title: 'p1', tagsCount: 2, comments: [{ id: 1 }, { id: 2 }, { id: 3 }] }],
    });
  });

  test('a second filter for one relation is refused, not dropped', async () => {
    const include = [{ posts: { filter: { stars: 3 } } }, { posts: { filter: {} } }];
    expect((await failure(query.find(Author, { include }))).errors[0].pointer).toBe('/include/posts/filter');
    include[1].posts.filter = undefined;
    expect(ids((await query.findOne(Author, 1, { include })).posts)).toEqual([1]);
  });
});

describe('counts and sorts', () => {
  test('counts are numbers, whatever an include trims', async () => {
    const asked = {
      fields: ['id'],
      counts: ['comments', 'tags', 'betterPosts'],
      include: { comments: { limit: 0 } },
    };
    expect(await query.findOne(Post, 1, asked)).toEqual({
      $partial: ['comments'],
      id: 1,
      commentsCount: 3,
      tagsCount: 2,
      betterPostsCount: 2,
      comments: [],
    });
  });

  test.each([
    [['stars'], [2, 6, 1, 5, 7, 4, 3]],
    [['-stars'], [3, 4, 7, 1, 5, 6, 2]],
    [[{ field: 'stars', nulls: 'first' }], [3, 2, 6, 1, 5, 7, 4]],
    [[{ field: 'stars', direction: 'desc', nulls: 'last' }], [4, 7, 1, 5, 6, 2, 3]],
    [
      ['author.name', '-id'],
      [6, 5, 4, 3, 2, 1, 7],
    ],
    [
      ['-author.profile.city', 'stars'],
      [6, 5, 7, 4, 2, 1, 3],
    ],
    [['-commentsCount'], [1, 4, 2, 3, 5, 6, 7]],
  ])('sort %j', async (sort, expected) => {
    expect(ids(await query.find(Post, { sort }))).toEqual(expected);
  });
});

describe('statements', () => {
  test('one for the roots and all of their relations, however many rows', async () => {
    const read = () =>
      query.find(Author, { include: ['posts.comments', 'posts.tags', 'profile'], counts: ['posts'] });
    expect(await app.statements(read)).toHaveLength(1);
    await app.rows('INSERT INTO posts (author_id) SELECT 1 + n % 3 FROM generate_series(1, 500) n');
    expect(await app.statements(read)).toHaveLength(1);
  });

  test('a read without includes is one statement', async () => {
    expect(await app.statements(() => query.find(Post))).toHaveLength(1);
    expect(await app.statements(() => query.count(Post))).toHaveLength(1);
  });

  test('includes see the same snapshot as their roots', async () => {
    const { reading } = await app.sequelize.transaction(async (transaction) => {
      await app.sequelize.query(`LOCK "Comments"; DELETE FROM "Comments"; UPDATE posts SET title = 'quiet'`, {
        transaction,
      });
      const started = { reading: query.findOne(Post, 1, { include: ['comments'] }) };
      const waiting = `SELECT FROM pg_locks WHERE relation = '"Comments"'::regclass AND NOT granted`;
      while ((await runOnce(app.url, waiting)).length === 0);
      return started;
    });
    const post = await reading;
    expect(post).toMatchObject({ title: 'quiet', comments: [] });
  });

  test('a transaction shows its own uncommitted rows', async () => {
    await app.sequelize.transaction(async (transaction) => {
      await Comment.create({ postId: 7 }, { transaction });
      const read = (options) => query.findOne(Post, 7, { include: ['comments'] }, options);
      expect((await read({ transaction })).comments).toHaveLength(1);
      expect((await read({})).comments).toHaveLength(0);
    });
  });
});
