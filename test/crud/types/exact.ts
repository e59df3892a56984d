import { CrudController, type CrudRequest, ListRoute } from 'nestjs-sequelize-resources';
import { is, Post } from '../../types/entities.js';

declare module 'nestjs-sequelize-resources' {
  interface ResourcesTypes {
    exact: true;
    context: { userId: number };
  }
}

export class Posts extends CrudController(Post, { key: 'title', routes: { export: true, meta: false } }) {
  override async get(request: CrudRequest<Post>) {
    const post = await super.get(request);
    is<string>()(post.title);
    is<string | null>()(post.publishedAt);
    is<string | undefined>()(post.author?.name);
    // @ts-expect-error The URL may not have included it.
    void post.comments.length;
    // @ts-expect-error The entity does not declare it.
    void post.createdAt;
    return { post };
  }

  override async create(request: CrudRequest<Post>) {
    is<number>()(request.context.userId);
    void request.body.title;
    // @ts-expect-error There is no such attribute.
    void request.body.titel;
    request.body = { ...request.body, status: 'draft' };
    const created = await super.create(request);
    is<string | undefined>()(created.title);
    return Array.isArray(created) ? created.map(({ id }) => id) : created.id;
  }

  override export(request: CrudRequest<Post>) {
    return super.export(request);
  }

  @ListRoute('mine')
  mine(request: CrudRequest<Post>) {
    request.addFilter({ authorId: request.context.userId });
    // @ts-expect-error There is no such attribute.
    request.addFilter({ autorId: 1 });
    return this.list(request);
  }
}
