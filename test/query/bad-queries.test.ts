import { QueryService, ResourceError } from 'nestjs-sequelize-resources';
import { Op } from 'sequelize';
import { failure, useApp } from '../support/app.js';
import { Author, Post, PostTag, seedBlog } from './blog.js';

const limits = { nesting: 3, filterConditions: 10, inList: 5, rowsPerRead: 10 };
const app = useApp({ entities: [Post], keepRows: true, resources: { limits } });
let query;
beforeAll(async () => {
  query = app.get(QueryService);
  await seedBlog();
});

/** The error of a call that must not reach the database. */
async function refusal(call) {
  let error;
  expect(await app.statements(async () => (error = await failure(call())))).toEqual([]);
  expect(error).toBeInstanceOf(ResourceError);
  return error;
}

test.each([
  [{ where: { id: 1 } }, '/where', /Unknown query part "where"/],
  [{ filter: { titel: 'x' } }, '/filter/titel', /Did you mean "title"/],
  [{ filter: { constructor: 1 } }, '/filter/constructor', /Unknown field/],
  [JSON.parse('{"filter":{"__proto__":{"id":1}}}'), '/filter/__proto__', /Unknown field/],
  [{ filter: { author: { nam: 'x' } } }, '/filter/author/nam', /Did you mean "name"/],
  [{ filter: { stars: { gtee: 1 } } }, '/filter/stars/gtee', /Did you mean "gte"/],
  [{ filter: { stars: { [Op.gt]: 1 } } }, '/filter/stars', /not with Sequelize's Op/],
  [{ filter: { [Op.or]: [] } }, '/filter', /not with Sequelize's Op/],
  [{ filter: { stars: undefined } }, '/filter/stars', /undefined/],
  [{ filter: { stars: [1, undefined] } }, '/filter/stars', /undefined/],
  [{ filter: { author: undefined } }, '/filter/author', /undefined/],
  [{ filter: { stars: {} } }, '/filter/stars', /at least one operator/],
  [{ filter: { stars: 'many' } }, '/filter/stars', /whole number/],
  [{ filter: { stars: { gt: null } } }, '/filter/stars/gt', /cannot compare with null/],
  [{ filter: { stars: { in: 1 } } }, '/filter/stars/in', /takes a list/],
  [{ filter: { stars: { between: [1] } } }, '/filter/stars/between', /two values/],
  [{ filter: { stars: { has: 1 } } }, '/filter/stars/has', /arrays and ranges/],
  [{ filter: { title: { like: 'a\\' } } }, '/filter/title/like', /lone backslash/],
  [{ filter: { title: 'a\0' } }, '/filter/title', /NUL/],
  [{ filter: { 'title.x': 1 } }, '/filter/title.x', /no fields of its own/],
  [{ filter: { or: { id: 1 } } }, '/filter/or', /list of filters/],
  [{ filter: { or: [{ id: 1 }, 2] } }, '/filter/or/1', /object of conditions/],
  [{ filter: null }, '/filter', /object of conditions/],
  [{ filter: { comments: { some: {}, evry: {} } } }, '/filter/comments/evry', /Did you mean "every"/],
  [{ filter: { comments: { count: { like: '1' } } } }, '/filter/comments/count/like', /Unknown operator/],
  [{ filter: { comments: { count: { filter: {} } } } }, '/filter/comments/count', /Expected a number/],
  [{ fields: ['author.nope'] }, '/include/author/fields', /Unknown field "nope"/],
  [{ fields: [1] }, '/fields', /list of names/],
  [{ include: ['coments'] }, '/include', /Did you mean "comments"/],
  [{ include: ['title'] }, '/include', /Unknown relation/],
  [{ include: [1] }, '/include', /relation paths/],
  [{ include: { comments: { offset: 1 } } }, '/include/comments/offset', /Unknown query part/],
  [{ include: { comments: { filter: { x: 1 } } } }, '/include/comments/filter/x', /Unknown field/],
  [{ counts: ['tags', 'tags', 'author'] }, '/counts/2', /not a list/],
  [{ sort: ['id', 'id; DROP TABLE posts'] }, '/sort/1', /Unknown field/],
  [{ sort: ['comments.likes'] }, '/sort/0', /It is a list/],
  [{ sort: ['author'] }, '/sort/0', /cannot be sorted on/],
  [{ sort: [{ field: 'id', direction: 'up' }] }, '/sort/0', /'asc' \| 'desc'/],
  [{ limit: -1 }, '/limit', /0 or more/],
  [{ offset: 1.5 }, '/offset', /whole number/],
])('%j is refused at %s before any SQL', async (asked, pointer, message) => {
  expect(await refusal(() => query.find(Post, asked))).toMatchObject({
    status: 400,
    code: 'invalid_query',
    errors: [{ pointer, message: expect.stringMatching(message) }],
  });
});

const nested = (depth) => Array.from({ length: depth }).reduce((filter) => ({ not: filter }), { id: 1 });

test.each([
  ['a long list', { filter: { id: [1, 2, 3, 4, 5, 6] } }],
  ['many conditions', { filter: { or: Array(10).fill({ id: 1 }) } }],
  ['a filter that would overflow the stack', { filter: nested(50_000) }],
  ['a deep include', { include: ['author.posts.author.posts'] }],
  ['a deep relation filter', { filter: { 'author.posts.author.posts.id': 1 } }],
])('%s is past a limit', async (_, asked) => {
  expect(await refusal(() => query.find(Post, asked))).toMatchObject({ status: 413, code: 'limit_exceeded' });
});

test('a query at the limits is answered', async () => {
  expect(await query.find(Post, { filter: { id: [1, 2, 3, 4, 5] } })).toHaveLength(5);
  expect(await query.find(Post, { filter: { or: Array(9).fill({ id: 1 }) } })).toHaveLength(1);
  expect(await query.find(Author, { include: ['posts', 'profile'] })).toHaveLength(3);
  expect(await query.find(Post, { filter: { 'author.posts.author.id': 1 } })).toHaveLength(3);
});

test('a read past rowsPerRead fails instead of being cut short, and a shared row counts each time it appears', async () => {
  expect((await failure(query.find(Post, { include: ['comments'] }))).code).toBe('limit_exceeded');
  expect((await failure(query.find(Post, { include: ['author'] }))).code).toBe('limit_exceeded');
  expect((await refusal(() => query.paginate(Post, { first: 11 }))).code).toBe('limit_exceeded');
  expect((await query.paginate(Post)).nodes).toHaveLength(7);
});

test('a composite key is its parts in order or by name', async () => {
  expect((await query.findOne(PostTag, [3, '2'])).weight).toBe(32);
  expect((await query.findOne(PostTag, { tagId: 2, postId: 3 })).weight).toBe(32);
});

test.each([
  [Post, undefined],
  [Post, null],
  [Post, 'x'],
  [Post, {}],
  [Post, { id: { gt: 0 } }],
  [PostTag, 1],
  [PostTag, { postId: 1 }],
])('a key of %p cannot be %j', async (entity, key) => {
  expect(await refusal(() => query.findOne(entity, key))).toMatchObject({ status: 400, code: 'invalid_key' });
});

test('a misspelt option does not make the call a trusted one', async () => {
  expect((await refusal(() => query.find(Post, {}, { contxt: {} }))).message).toMatch(
    /Did you mean "context"/,
  );
  expect((await refusal(() => query.findOne(Post, 1, { context: {} }))).code).toBe('invalid_query');
});
