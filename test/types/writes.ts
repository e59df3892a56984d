import { type EmbedService, mkInclude, type Plain } from 'nestjs-sequelize-resources';
import { fn } from 'sequelize';
import { Author, Comment, is, Post, Tag } from './entities.js';

declare const embed: EmbedService;
declare const post: Post;
declare const plain: Plain<Post>;

await embed.insert(
  Post,
  {
    title: 'x',
    price: 9.99,
    publishedAt: fn('now'),
    labels: ['a'],
    meta: { color: 'red' },
    author: { id: 1 },
    editor: null,
    comments: [{ text: 'x', replies: [{ likes: 1 }] }],
    tags: [1, { id: 2, PostTag: { weight: 3 } }, new Tag()],
  },
  ['comments.replies', 'tags'],
);
await embed.update(Post, plain, [
  { association: 'comments' },
  { model: Author, as: 'author' },
  mkInclude('tags'),
]);
await embed.update(Post, { id: 1, author: post.author, publishedAt: '2024-01-01' });
await embed.upsertMany(Tag, [{ label: 'x' }], undefined, { matchBy: ['label'] });
await embed.insert(Comment, { post: 1 });
await embed.save(post, ['comments']);
await embed.remove(Post, 1, ['comments.replies'], { context: { tenantId: 1 } });

// @ts-expect-error a misspelt attribute
await embed.insert(Post, { titel: 'x' });
// @ts-expect-error a misspelt attribute of a child
await embed.insert(Post, { comments: [{ txt: 'x' }] });
// @ts-expect-error a misspelt attribute beside a right one
await embed.insert(Post, { comments: [{ text: 'x', replies: [{ likes: 1, txt: 'x' }] }] });
// @ts-expect-error a misspelt attribute of a target
await embed.insertMany(Post, [{ author: { id: 1, nam: 'x' } }]);
// @ts-expect-error text for a number
await embed.update(Post, { id: 1, stars: 'many' });
// @ts-expect-error a value outside the enum
await embed.update(Post, { id: 1, status: 'drafted' });
// @ts-expect-error an object where a list belongs
await embed.update(Post, { id: 1, comments: { text: 'x' } });
// @ts-expect-error null for a list
await embed.update(Post, { id: 1, comments: null });
// @ts-expect-error a misspelt path
await embed.insert(Post, {}, ['coments']);
// @ts-expect-error a misspelt nested path
await embed.insert(Post, {}, ['comments.replys']);
// @ts-expect-error a misspelt path in save
await embed.save(post, ['coments']);
// @ts-expect-error a misspelt path in remove
await embed.remove(Post, 1, ['coments']);
// @ts-expect-error a misspelt path in reload
await embed.insert(Post, {}, undefined, { reload: { include: ['coments'] } });
// @ts-expect-error a misspelt matchBy
await embed.upsert(Tag, {}, undefined, { matchBy: ['lable'] });

is<Plain<Post>>()(await embed.insert(Post, {}));
is<Plain<Post>[]>()(await embed.upsertMany(Post, []));
is<Post>()(await embed.update(Post, { id: 1 }, undefined, { reload: { plain: false } }));
is<number | undefined>()((await embed.insert(Post, {}, undefined, { reload: false })).id);

is<Plain<Post>>()(await embed.insert(Post, {}, { include: ['comments.replies'], context: { tenantId: 1 } }));
is<Post>()(await embed.save(post, { include: ['comments'], reload: { plain: false } }));
is<number | undefined>()((await embed.upsert(Post, {}, { matchBy: ['title'], reload: false })).id);
is<Plain<Post>>()(await embed.insert(Post, {}, JSON.parse('["comments"]')));
is<4>()(4 as Required<Parameters<EmbedService['insert']>>['length']);
await embed.remove(Post, 1, { include: ['comments'], force: true });
await embed.plan(Tag, {}, { matchBy: ['label'] });
// @ts-expect-error a misspelt path among the options
await embed.insert(Post, {}, { include: ['coments'] });
// @ts-expect-error a misspelt path among the options of a restore
await embed.restore(Post, 1, { include: ['coments'] });
// @ts-expect-error options twice
await embed.insert(Post, {}, { reload: false }, { reload: false });
