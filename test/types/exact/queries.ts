import {
  type EmbedService,
  type Policy,
  type Query,
  type QueryService,
  ResourcesModule,
} from 'nestjs-sequelize-resources';
import { Author, Comment, is, Post } from '../entities.js';

// This folder is compiled as a program of its own, since the switch holds for all of an application.
declare module 'nestjs-sequelize-resources' {
  interface ResourcesTypes {
    exact: true;
    context: { userId: number; tags?: string[] };
  }
}

declare const query: QueryService;
declare const embed: EmbedService;

export async function nothingAsked() {
  const post = (await query.find(Post))[0]!;
  is<string>()(post.title);
  is<string[] | undefined>()(post.$partial);
  is<number>()((await query.findOne(Author, 1))!.id);
  // @ts-expect-error It was not included.
  void post.author;
  // @ts-expect-error It was not counted.
  void post.commentsCount;
  // @ts-expect-error The entity does not declare it.
  void post.createdAt;
  // @ts-expect-error Nor this, in what a write returns.
  void (await embed.insert(Post, { authorId: (await embed.insert(Author, {})).id })).version;
}

export async function fields() {
  const post = (await query.findOne(Post, 1, { fields: ['title', 'author.name', 'comments.post.stars'] }))!;
  is<string>()(post.author.name);
  is<number | null>()(post.comments[0]!.post.stars);
  is<number>()(post.comments[0]!.likes);
  // @ts-expect-error Only the title was selected.
  void post.id;
  // @ts-expect-error Only the name was.
  void post.author.id;
}

export async function includes() {
  const { nodes } = await query.paginate(Post, {
    include: [
      'author.posts',
      'editor',
      {
        comments: { fields: ['text'], counts: ['replies'], include: { post: { filter: { pinned: true } } } },
        tags: false,
      },
    ],
    counts: ['comments'],
  });
  const post = nodes[0]!;
  is<string>()(post.author.posts[0]!.title);
  is<string | undefined>()(post.editor?.name);
  is<number>()(post.commentsCount);
  is<number>()(post.comments[0]!.repliesCount);
  // @ts-expect-error A filter can leave it null.
  void post.comments[0]!.post.title;
  // @ts-expect-error Not that deep.
  void post.author.posts[0]!.author;
  // @ts-expect-error Not selected.
  void post.comments[0]!.likes;
  // @ts-expect-error Switched off.
  void post.tags;

  for await (const { tags } of query.iterate(Post, { include: { tags: true } }))
    is<number | undefined>()(tags[0]!.PostTag?.weight);
}

export async function notWrittenOut(asked: Query<Post>, deep: boolean) {
  const post = (await query.find(Post, asked))[0]!;
  is<string | undefined>()(post.title);
  is<string | undefined>()(post.author?.name);
  const comment = (await query.find(Comment, { include: { replies: deep } }))[0]!;
  is<string>()(comment.text);
  is<number | undefined>()(comment.replies?.length);
  const either = (await query.find(Post, deep ? { include: ['author'] } : { include: ['comments'] }))[0]!;
  // @ts-expect-error Only one of the two queries loads it.
  void either.author.name;
}

export async function aggregates() {
  const author = (await query.findOne(Author, 1, {
    aggregates: { worth: { sum: 'posts.price' } },
    include: { posts: { aggregates: { best: { max: 'comments.likes' } }, sort: ['-best'] } },
  }))!;
  is<string>()(author.worth);
  is<number | null>()(author.posts[0]!.best);
  is<Post[]>()(await query.find(Post, {}, { plain: false, context: { userId: 1 } }));
  // @ts-expect-error It is not the application's context.
  await query.find(Post, {}, { context: { user: 1 } });
}

export const policy: Policy = { scope: ({ userId }) => (is<number>()(userId), { userId }) };
ResourcesModule.forRoot({
  context: () => ({ userId: 1 }),
  session: ({ userId }) => ({ settings: { 'app.user': userId } }),
});
// @ts-expect-error It is not the application's context.
ResourcesModule.forRoot({ context: () => ({ userId: 'ann' }) });
