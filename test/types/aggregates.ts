import type {
  AggregateQuery,
  EmbedService,
  EntityClass,
  Plain,
  Query,
  QueryService,
} from 'nestjs-sequelize-resources';
import type { Model } from 'sequelize';
import { Author, is, Post } from './entities.js';

declare const query: QueryService;
declare const embed: EmbedService;

export async function totals(asked: AggregateQuery<Post>) {
  const rows = await query.aggregate(Post, {
    filter: { pinned: true },
    groupBy: {
      month: { field: 'publishedAt', by: 'month', timeZone: 'Europe/Oslo' },
      writer: 'author.name',
      state: 'status',
    },
    aggregates: {
      posts: { count: true },
      worth: { sum: 'price' },
      likes: { sum: 'comments.likes', filter: { text: 'x' } },
      best: { max: 'stars' },
    },
    having: { posts: { gte: 2 }, or: [{ worth: '1.50' }] },
    sort: ['-worth', { field: 'month', nulls: 'first' }],
  });
  is<{
    month: string | null;
    writer: string;
    state: 'draft' | 'published';
    posts: number;
    worth: string;
    likes: number;
    best: number | null;
  }>()(rows[0]!);
  is<Record<string, unknown>[]>()(await query.aggregate(Post, asked));

  const byTag = await query.aggregate(Post, {
    groupBy: { tag: 'tags.label' },
    aggregates: { weight: { sum: 'tags.PostTag.weight', filter: { label: 'x' } } },
  });
  is<{ tag: string | null; weight: number }>()(byTag[0]!);

  // @ts-expect-error An unknown field.
  await query.aggregate(Post, { aggregates: { worth: { sum: 'prise' } } });
  // @ts-expect-error A has-many cannot be grouped through.
  await query.aggregate(Post, { groupBy: { text: 'comments.text' } });
  // @ts-expect-error No total has this name.
  await query.aggregate(Post, { aggregates: { posts: { count: true } }, sort: ['title'] });
  // @ts-expect-error Nor this.
  await query.aggregate(Post, { aggregates: { posts: { count: true } }, having: { post: 1 } });
  // @ts-expect-error The filter is about comments.
  await query.aggregate(Post, { aggregates: { likes: { sum: 'comments.likes', filter: { title: 'x' } } } });
}

export async function ofEachRow() {
  const authors = await query.find(Author, {
    aggregates: { drafts: { count: 'posts', filter: { status: 'draft' } } },
    sort: ['-drafts', 'name'],
  });
  is<number>()(authors[0]!.drafts);
  // @ts-expect-error No aggregate has this name.
  await query.find(Author, { aggregates: { drafts: { count: 'posts' } }, sort: ['-draft'] });
  // @ts-expect-error Only roots come from the bin.
  await query.find(Author, { include: { posts: { deleted: 'only' } } });
  await query.findOne(
    Post,
    1,
    { deleted: 'include', scope: ['defaultScope', { method: ['since', 1] }] },
    { lock: true },
  );
}

export async function undeclaredIdAsForeignKey() {
  const { id } = await embed.insert(Author, {});
  await embed.insert(Post, { authorId: id });
  await query.find(Post, { filter: { authorId: id } });
}

// Code that is generic in its entity, or that names type arguments itself.
export class Repository<M extends Model> {
  constructor(private readonly model: EntityClass<M>) {}

  list(asked: Query<M>): Promise<Plain<M>[]> {
    return query.find(this.model, asked);
  }

  first<Asked extends Query<M>>(asked: Asked): Promise<Plain<M>[]> {
    return query.find(this.model, { ...asked, limit: 1 });
  }

  one(id: number): Promise<Plain<M> | null> {
    return query.findOne(this.model, id);
  }

  instances(): Promise<M[]> {
    return query.find(this.model, { limit: 5 }, { plain: false });
  }

  async page(asked: Pick<Query<M>, 'filter' | 'include'>): Promise<Plain<M>[]> {
    return (await query.paginate(this.model, { ...asked, first: 5 })).nodes;
  }
}

export const explicit: Promise<Plain<Post>[]> = query.find<Post>(Post, { include: ['author'] });
export const borrowed: Parameters<typeof query.find<Post>>[1] = { filter: { title: 'x' } };
export const passedOn = <Asked extends Query<Post>>(asked: Asked): Promise<Plain<Post>[]> =>
  query.find(Post, asked);
