import { CrudController, type CrudOptions, type CrudRequest } from 'nestjs-sequelize-resources';
import { is, Post } from '../../types/entities.js';

export class Posts extends CrudController(Post, { routes: { restore: true } }) {
  override async get(request: CrudRequest<Post>) {
    is<unknown>()(request.body);
    is<unknown>()(await super.get(request));
    return 'anything';
  }

  override update(request: CrudRequest<Post>, reason?: string): Promise<unknown> {
    return reason ? super.update(request) : super.get(request);
  }

  // The names of the optional routes are free until one of them is switched on.
  export(format: string) {
    return format;
  }
}

declare const options: CrudOptions<Post>;
export class Wrapped extends CrudController<Post>(Post, options) {
  private readonly aggregate = 1;
}
export class Inferred extends CrudController(Post, options) {
  purge() {}
}

CrudController(Post, {
  // @ts-expect-error There is no such route.
  routes: { list: true, exprot: true },
});
CrudController(Post, {
  // @ts-expect-error There is no such attribute.
  key: 'slug',
});
CrudController(Post, {
  // @ts-expect-error There is no such option.
  hrefs: true,
});
