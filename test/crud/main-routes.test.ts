import {
  Controller,
  Get,
  Header,
  Inject,
  Injectable,
  Logger,
  Patch,
  Put,
  Scope,
  SetMetadata,
  UseGuards,
} from '@nestjs/common';
import { APP_GUARD, Reflector, REQUEST } from '@nestjs/core';
import { CrudController, ListRoute, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { startApp } from '../support/app.js';
import { platforms, useHttp } from './http.js';
import { controllerOf, defineShop } from './shop.js';

const isStaff = ({ headers }) => headers['x-tags'] === 'staff';

@Injectable()
class Staff {
  canActivate = (host) => isStaff(host.switchToHttp().getRequest());
}
@Injectable({ scope: Scope.REQUEST })
class ScopedStaff {
  constructor(@Inject(REQUEST) readonly request) {}
  canActivate = () => isStaff(this.request);
}
@Injectable()
class Roles {
  constructor(@Inject(Reflector) readonly reflector) {}
  canActivate = (host) =>
    !this.reflector.get('role', host.getHandler()) || isStaff(host.switchToHttp().getRequest());
}
const staff = [UseGuards(Staff)];
const optional = {
  aggregate: true,
  export: true,
  updateMany: true,
  deleteMany: true,
  purge: true,
  restore: true,
};

describe.each(platforms)('%s', (_, platform) => {
  const { entities, Order } = defineShop();

  @Controller('overridden')
  class Overridden extends CrudController(Order, { routes: optional }) {
    @UseGuards(Staff) @Header('X-List', 'yes') list(request) {
      return super.list(request);
    }
    @SetMetadata('role', 'staff') delete(request) {
      return super.delete(request);
    }
    @ListRoute('feed') feed(request) {
      return this.list(request);
    }
  }
  @Controller('replaced')
  class Replaced extends CrudController(Order, { associations: ['items'] }) {
    @Get() @UseGuards(Staff) findAll() {}
    @Patch(':orderId') @UseGuards(Staff) change() {}
  }
  @Controller('counted')
  class Counted extends CrudController(Order, { routes: { list: false } }) {
    meta(request) {
      return super.meta(request);
    }
    @Get('export') export() {
      return { own: true };
    }
  }

  const http = useHttp({
    ...platform(),
    entities,
    providers: [{ provide: APP_GUARD, useClass: Roles }],
    controllers: [
      Overridden,
      Replaced,
      Counted,
      controllerOf('guarded', Order, { routes: { ...optional, list: staff, update: staff, delete: staff } }),
      controllerOf('scoped', Order, { routes: { restore: [UseGuards(ScopedStaff)] } }),
      controllerOf('named', Order, { routes: { list: staff, meta: true, delete: staff, restore: [] } }),
      controllerOf('closed', Order, {
        routes: { list: false, get: false, update: false },
        associations: { items: true, tags: { routes: { list: true, link: true } } },
      }),
      controllerOf('links', Order, { associations: { tags: { routes: { update: staff, delete: false } } } }),
      controllerOf('deep', Order, {
        associations: { items: { routes: { get: staff, update: false } }, 'items.product': true },
      }),
    ],
  });
  beforeEach(() =>
    http.rows(`
      INSERT INTO orders (tenant, note, "createdAt", "updatedAt", "deletedAt") VALUES
        ('a', 'live', now(), now(), NULL), ('a', 'gone', now(), now(), now());
      INSERT INTO products (name) VALUES ('pen');
      INSERT INTO items (quantity, "orderId", "productId") VALUES (1, 1, 1);
      INSERT INTO tags (name) VALUES ('red')`),
  );
  const send = (route, body = {}) => {
    const [verb, path] = route.split(' ');
    return http[verb](path, verb === 'get' || verb === 'delete' ? undefined : body);
  };
  const stored = () =>
    http.rows(
      'SELECT * FROM orders o LEFT JOIN items i ON "orderId" = o.id, (SELECT count(*) FROM taggings) t ORDER BY o.id',
    );

  test.each([
    'get /guarded/meta',
    'get /guarded/export',
    'get /guarded/aggregate?aggregates[n][count]=true',
    'patch /guarded?filter[id]=1',
    'delete /guarded?filter[id]=1',
    'delete /guarded/2/purge',
    'post /guarded/2/restore',
    'get /guarded/2?deleted=only',
    'get /scoped?deleted=only',
    'get /overridden/meta',
    'get /overridden/feed',
    'get /overridden/export',
    'delete /overridden/2/purge',
    'post /overridden/2/restore',
    'get /overridden/2?deleted=include',
    'get /replaced/meta',
    'delete /replaced/1/items/1',
    'put /links/1/tags/1',
    'get /deep/1/items/1/product',
  ])('%s is guarded like its main route', async (route) => {
    const before = await stored();
    await send(route).expect(403);
    expect(await stored()).toEqual(before);
    expect((await send(route).set('x-tags', 'staff')).ok).toBe(true);
  });

  test('a route is off when its main route is, and an optional one until it is named', async () => {
    const before = await stored();
    for (const route of [
      'get /closed/meta',
      'get /closed/1/items',
      'post /closed/1/items',
      'delete /closed/1/items/1',
      'put /closed/1/tags',
      'put /links/1/tags',
      'delete /deep/1/items/1/product',
      'patch /named?filter[id]=1',
      'delete /named?filter[id]=1',
      'delete /named/2/purge',
    ])
      expect([route, (await send(route).set('x-tags', 'staff')).status]).toEqual([route, 404]);
    await http.get('/links?deleted=only').expect(400);
    expect(await stored()).toEqual(before);
  });

  test('a route that is named, or whose handler is written, is its own', async () => {
    for (const route of [
      'get /named/meta',
      'post /named/2/restore',
      'get /closed/1/tags',
      'put /closed/1/tags/1',
      'get /counted/meta',
    ])
      await send(route).expect(200);
    await http.get('/counted/export').expect(200, { own: true });
  });

  test('only the guards are inherited', async () => {
    const { headers } = await http.get('/overridden/meta').set('x-tags', 'staff').expect(200);
    expect(headers['x-list']).toBeUndefined();
  });
});

describe('warnings at boot', () => {
  async function warningsOf(entities, controllers) {
    const [warnings, { warn }] = [[], Logger.prototype];
    Logger.prototype.warn = (message) => void warnings.push(message);
    try {
      await (await startApp({ entities, controllers })).close();
    } finally {
      Logger.prototype.warn = warn;
    }
    return warnings;
  }
  function defineBoards(cardPolicy?) {
    @Resource({ policy: { scope: () => ({ id: 1 }) } })
    @Table
    class Board extends Model {
      @HasMany(() => Card, 'boardId') cards;
    }
    @Resource(cardPolicy ? { policy: cardPolicy } : {})
    @Table
    class Card extends Model {
      @Column(DataType.INTEGER) boardId;
      @BelongsTo(() => Board, 'boardId') board;
    }
    return { Board, Card };
  }

  test.each([{ include: ['cards'] }, { embed: ['cards'], include: [] }, { associations: ['cards'] }])(
    'an entity without a policy behind one that has one, once (%j)',
    async (options) => {
      const { Board } = defineBoards();
      const controllers = ['boards', 'others'].map((path) => controllerOf(path, Board, options));
      expect(await warningsOf([Board], controllers)).toEqual([
        expect.stringMatching(/^Card has no policy.* Board\.cards.*inherit: 'board'/),
      ]);
    },
  );

  test('none where it cannot be reached, or has a policy', async () => {
    for (const [policy, options] of [
      [undefined, {}],
      [{ scope: () => true }, { include: ['cards'] }],
    ]) {
      const { Board, Card } = defineBoards(policy);
      const controllers = [
        controllerOf('boards', Board, options),
        controllerOf('cards', Card, { include: ['board'] }),
      ];
      expect(await warningsOf([Board], controllers)).toEqual([]);
    }
  });

  test('a built-in update beside a guarded one of the application, and rules that an optional route passes over', async () => {
    const { Board } = defineBoards();
    const withOwn = (name, options, ...decorators) => {
      const controller = controllerOf(name, Board, options);
      const descriptor = { value: () => undefined, configurable: true };
      Object.defineProperty(
        controller.prototype,
        'own',
        Reflect.decorate(decorators, controller.prototype, 'own', descriptor),
      );
      return controller;
    };
    @Controller('bulk')
    class Bulk extends CrudController(Board, { routes: { deleteMany: true, purge: true } }) {
      beforeDelete() {}
    }
    const controllers = [
      withOwn('open', {}, Patch(':boardId'), UseGuards(Staff)),
      withOwn('roles', {}, Put(':id'), SetMetadata('role', 'staff')),
      withOwn('unguarded', {}, Patch(':id')),
      withOwn('off', { routes: { update: false } }, Patch(':id'), UseGuards(Staff)),
      withOwn('both', { routes: { update: staff } }, Patch(':id'), UseGuards(Staff)),
      Bulk,
    ];
    expect(await warningsOf([Board], controllers)).toEqual([
      expect.stringMatching(/^OpenController\.own guards PATCH :id, but the built-in PUT.*`update`/),
      expect.stringMatching(/^RolesController\.own guards PUT :id, but the built-in PATCH/),
      expect.stringMatching(/^Bulk: the route `deleteMany` does not run your beforeDelete/),
    ]);
  });
});
