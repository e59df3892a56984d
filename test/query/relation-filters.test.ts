import { QueryService } from 'nestjs-sequelize-resources';
import { useApp } from '../support/app.js';
import { Author, ids, Post, seedBlog } from './blog.js';

const app = useApp({ entities: [Post], keepRows: true });
let query;
beforeAll(async () => {
  query = app.get(QueryService);
  await seedBlog();
});

test.each([
  [{ author: { name: 'A' } }, [4, 5, 6]],
  [{ 'author.name': 'A' }, [4, 5, 6]],
  [{ author: { profile: { city: 'North' } } }, [1, 2, 3]],
  [{ author: null }, [7]],
  [{ author: { null: true } }, [7]],
  [{ author: { null: 'false' } }, [1, 2, 3, 4, 5, 6]],
  [{ author: { profile: null } }, [4, 5, 6]],
  [{ not: { author: { name: 'A' } } }, [1, 2, 3, 7]],
  [{ or: [{ author: { name: 'A' } }, { stars: 4 }] }, [4, 5, 6, 7]],
  [{ comments: { some: { likes: { gte: 8 } } } }, [1, 4]],
  [{ comments: { likes: { gte: 8 } } }, [1, 4]],
  [{ 'comments.likes': 7 }, [2]],
  [{ comments: { some: {} } }, [1, 2, 4]],
  [{ comments: { none: {} } }, [3, 5, 6, 7]],
  [{ comments: { none: { likes: 0 } } }, [2, 3, 4, 5, 6, 7]],
  // Post 4 has a comment with null likes, which does not pass; posts without comments do.
  [{ comments: { every: { likes: { gt: 0 } } } }, [2, 3, 5, 6, 7]],
  [{ comments: { some: { likes: 5, text: 'c2' } } }, []],
  [{ comments: { count: 0 } }, [3, 5, 6, 7]],
  [{ comments: { count: { gte: 2 } } }, [1, 4]],
  [{ comments: { count: { gt: '0', lt: 3 } } }, [2, 4]],
  [{ comments: { count: { in: [1, 3] } } }, [1, 2]],
  [{ comments: { count: { eq: 1, filter: { likes: { gte: 7 } } } } }, [1, 2, 4]],
  [{ tags: { some: { label: 'z' } } }, [3]],
  [{ tags: { count: { between: [2, 3] } } }, [1, 2, 3]],
  [{ author: { posts: { some: { comments: { count: 3 } } } } }, [1, 2, 3]],
  [{ betterPosts: { count: 1 } }, [7]],
  [{ betterPosts: { some: { title: 'p6' } } }, [2]],
])('%j selects posts %j', async (filter, expected) => {
  expect(ids(await query.find(Post, { filter }))).toEqual(expected);
  expect(await query.count(Post, { filter })).toBe(expected.length);
});

test('"exactly these members" is every and count together', async () => {
  const filter = { tags: { every: { id: [1, 2] }, count: 2 } };
  expect(ids(await query.find(Post, { filter }))).toEqual([1, 2]);
});

test('a filter selects parents and does not trim their children', async () => {
  const [post] = await query.find(Post, {
    filter: { comments: { some: { likes: 0 } } },
    include: ['comments'],
  });
  expect(ids(post.comments)).toEqual([1, 2, 3]);
});

test('a filter does not add children', async () => {
  expect(await query.find(Post, { filter: { tags: { some: { label: 'z' } } } })).toEqual([
    { id: 3, title: 'p3', stars: null, authorId: 1 },
  ]);
});

test('two authors with three posts each, posts included, count as 2', async () => {
  const asked = { filter: { posts: { some: {} } }, include: ['posts'] };
  expect(await query.count(Author, asked)).toBe(2);
  expect((await query.find(Author, asked)).map(({ posts }) => posts.length)).toEqual([3, 3]);
});

test('three posts, each with two matching tags, give a full page of 2 and a total of 3', async () => {
  const asked = {
    filter: { authorId: 1, tags: { some: { label: ['x', 'y'] } } },
    include: ['tags'],
    limit: 2,
  };
  expect(ids(await query.find(Post, asked))).toEqual([1, 2]);
  expect(ids(await query.find(Post, { ...asked, offset: 2 }))).toEqual([3]);
  expect(await query.count(Post, asked)).toBe(3);
});
