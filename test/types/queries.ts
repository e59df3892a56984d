import type {
  Context,
  Filter,
  Plain,
  Policy,
  QueryService,
  SerializerService,
} from 'nestjs-sequelize-resources';
import { Author, Comment, is, Post, PostTag, Tag } from './entities.js';

declare const query: QueryService;
declare const serializer: SerializerService;

export const filters: Filter<Post>[] = [
  { title: 'x', stars: { gte: 1, lt: '5' }, price: { between: [1, '9.99'] }, pinned: true },
  { id: [1, 2], status: { in: ['draft'] }, stars: null, publishedAt: { gt: '2024-01-01', lt: new Date() } },
  {
    title: { contains: 'x' },
    labels: { has: 'a' },
    meta: { color: { ne: 'red' } },
    createdAt: { null: false },
  },
  { 'meta.color': 'red', labels: ['a', 'b'] },
  { or: [{ title: 'x' }, { not: { and: [{ stars: 1 }] } }] },
  { author: { name: 'x', posts: { none: {} } }, editor: null },
  { editor: { null: false } },
  { comments: { some: { replies: { every: { likes: 1 } } }, count: { gte: 6, filter: { likes: 0 } } } },
  { tags: { count: 2, some: { label: 'x' } } },
  // @ts-expect-error a misspelt field
  { titel: 'x' },
  // @ts-expect-error a method
  { summary: 'x' },
  // @ts-expect-error a member of Model
  { isNewRecord: true },
  // @ts-expect-error a misspelt operator
  { stars: { gtee: 1 } },
  // @ts-expect-error a misspelt operator on a date
  { publishedAt: { after: '2024-01-01' } },
  // @ts-expect-error text for a number
  { stars: 'many' },
  // @ts-expect-error a value outside the enum
  { status: 'drafted' },
  // @ts-expect-error a path into what is not JSON
  { 'title.color': 'red' },
  // @ts-expect-error a misspelt field under or
  { or: [{ titel: 'x' }] },
  // @ts-expect-error a misspelt relation
  { auther: { name: 'x' } },
  // @ts-expect-error a misspelt field of a relation
  { author: { nam: 'x' } },
  // @ts-expect-error a quantifier on a to-one
  { author: { some: {} } },
  // @ts-expect-error a misspelt field under a quantifier
  { comments: { some: { txt: 'x' } } },
];

await query.find(Post, {
  fields: ['title', 'author.name', 'comments.replies.text'],
  include: ['author.posts.comments.replies.replies', 'tags', { comments: { limit: 1 } }],
  counts: ['comments', 'tags'],
  sort: ['-createdAt', 'author.name', '-commentsCount', { field: 'stars', direction: 'desc', nulls: 'last' }],
  limit: 10,
  offset: 10,
});
await query.find(Author, {
  include: { posts: { filter: { stars: 1 }, fields: ['id'], sort: ['-id'], include: { tags: true } } },
});
await query.find(Comment, { filter: { post: { title: 'x' } } });
await query.find(Tag, { sort: ['label'] });
await query.findOne(PostTag, { postId: 1, tagId: 2 });
await query.findOne(PostTag, [1, 2]);
await query.paginate(Post, { first: 10, after: { id: 1 } });

// @ts-expect-error Sequelize's name for filter
await query.find(Post, { where: { id: 1 } });
// A right name beside the wrong one, since the compiler refuses an object with no right name for another reason.
// @ts-expect-error in a filter
await query.find(Post, { filter: { id: 1, titel: 'x' } });
// @ts-expect-error among operators
await query.find(Post, { filter: { stars: { gt: 1, ltee: 5 } } });
// @ts-expect-error in a to-one
await query.find(Post, { filter: { author: { name: 'x', nam: 'x' } } });
// @ts-expect-error in a to-many
await query.find(Post, { filter: { comments: { some: { likes: 1, txt: 'x' } } } });
// @ts-expect-error two levels down
await query.find(Post, { filter: { or: [{ author: { posts: { none: { id: 1, titel: 'x' } } } }] } });
// @ts-expect-error in an include
await query.find(Post, { include: { tags: true, comments: { limit: 1, filter: { likes: 1, txt: 'x' } } } });
// @ts-expect-error a misspelt field
await query.find(Post, { fields: ['titel'] });
// @ts-expect-error a misspelt nested field
await query.find(Post, { fields: ['author.nam'] });
// @ts-expect-error a misspelt relation
await query.find(Post, { include: ['coments'] });
// @ts-expect-error a misspelt nested relation
await query.find(Post, { include: ['author.post'] });
// @ts-expect-error an attribute as a relation
await query.find(Post, { include: ['title'] });
// @ts-expect-error a misspelt relation in a map
await query.find(Post, { include: { coments: true } });
// @ts-expect-error a field of the parent in the child's query
await query.find(Post, { include: { comments: { sort: ['title'] } } });
// @ts-expect-error a count of a to-one
await query.find(Post, { counts: ['author'] });
// @ts-expect-error a misspelt sort
await query.find(Post, { sort: ['-titel'] });
// @ts-expect-error a sort through a list
await query.find(Post, { sort: ['comments.likes'] });
// @ts-expect-error a misspelt filter in a count
await query.count(Post, { filter: { titel: 'x' } });
// @ts-expect-error a misspelt part of a key
await query.findOne(PostTag, { postId: 1, tag: 2 });
// @ts-expect-error an offset among cursors
await query.paginate(Post, { offset: 1 });

const post = (await query.findOne(Post, 1))!;
is<Plain<Post>[]>()(await query.find(Post));
is<Plain<Post> | null>()(await query.findOne(Post, 1, {}, { context: {} }));
is<Post[]>()(await query.find(Post, {}, { plain: false }));
is<Plain<Post>>()((await query.paginate(Post)).edges[0]!.node);
is<number>()(await query.count(Post));
is<number | null>()(post.stars);
is<string>()(post.comments[0]!.replies[0]!.text);
is<number>()(post.tags![0]!.PostTag.weight);
is<number | undefined>()(post.commentsCount);
// sequelize-typescript declares these as `any`.
is<number | string>()(post.author.id);
is<Date>()(post.createdAt);
is<Date | null>()(post.deletedAt);
is<number>()(post.version);
// @ts-expect-error a plain row has no methods
post.summary();
// @ts-expect-error the check itself can fail
is<string>()(JSON.parse(''));

is<Record<string, unknown>>()(serializer.serialize(post, Post, { tags: ['admin'] }));
is<Record<string, unknown>[]>()(serializer.serialize([post], Post));
is<Record<string, unknown> | null>()(serializer.serialize(await query.findOne(Post, 1), Post));
serializer.defineSchema(Post, { computed: { short: (row: Plain<Post>) => row.title.slice(0, 9) } });

interface User {
  tenantId: number;
}
declare const user: User;
await query.find(Post, {}, { context: user });
await query.find(Post, {}, { context: { tags: ['admin'], tenantId: 1 } });
// @ts-expect-error tags are a list
await query.find(Post, {}, { context: { tags: 'admin' } });

interface Session extends Context {
  userId: number;
}
export const policy: Policy = { scope: ({ userId }: Session): Filter<Post> => ({ authorId: userId }) };
