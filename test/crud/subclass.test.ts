import {
  Body,
  Catch,
  ConflictException,
  Controller,
  Get,
  Headers,
  Inject,
  Injectable,
  Param,
  Post,
  SetMetadata,
  UseGuards,
  VersioningType,
} from '@nestjs/common';
import { APP_FILTER, HttpAdapterHost, Reflector } from '@nestjs/core';
import { ApiOperation, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Transform, Type } from 'class-transformer';
import { IsInt, IsOptional, Max, MinLength, ValidateNested } from 'class-validator';
import { CrudController, QueryService, ResourceError, Serialize } from 'nestjs-sequelize-resources';
import { link, pluck, problem, setups, useHttp } from './http.js';
import { defineShop } from './shop.js';

describe.each(setups)('%s', (_, setup) => {
  const { entities, Order, Product, Tag } = defineShop();

  @Injectable()
  class Journal {
    entries = [];
  }

  const guardNamed = (name) => {
    @Injectable()
    class Guard {
      constructor(
        @Inject(Journal) readonly journal,
        @Inject(Reflector) readonly reflector,
      ) {}

      canActivate(host) {
        this.journal.entries.push(name + (this.reflector.get('role', host.getHandler()) ?? ''));
        return host.switchToHttp().getRequest().headers['x-deny'] !== name;
      }
    }
    return Guard;
  };
  const [ClassGuard, RouteGuard, OwnGuard] = ['class', 'route', 'own'].map(guardNamed);

  class WithStats extends CrudController(Order, {
    associations: ['items'],
    routes: {
      create: [UseGuards(RouteGuard)],
      update: [UseGuards(RouteGuard), SetMetadata('role', ':clerk')],
    },
  }) {
    @Get('stats') stats() {
      return { stats: true };
    }
  }

  @Controller('orders')
  @UseGuards(ClassGuard)
  class OrdersController extends WithStats {
    constructor(
      @Inject(Journal) readonly journal,
      @Inject(QueryService) readonly query,
    ) {
      super();
    }

    create(request) {
      request.assigned.createdBy = `tenant ${request.context.tenant}`;
      return super.create(request);
    }

    @UseGuards(RouteGuard, OwnGuard)
    @ApiOperation({ description: 'Our own words.' })
    update(request, @Headers('x-reason') reason) {
      this.journal.entries.push(`reason ${reason}`);
      return super.update(request);
    }

    async get(request) {
      return { ...(await super.get(request)), overridden: true };
    }

    @Get('latest') @Serialize(Order) latest() {
      return Order.findOne({ order: [['id', 'DESC']], include: ['items'] });
    }

    @Get('page') @Serialize(Order, { fields: ['rush'] }) page() {
      return this.query.paginate(Order, { first: 1 });
    }

    @Get(':orderId/items') ownItems(@Param('orderId') orderId) {
      return { orderId };
    }
  }

  @Controller('hooked')
  class HookedController extends CrudController(Order, {
    associations: ['items'],
    routes: { restore: true },
  }) {
    log = (name, { transaction }) => Tag.create({ name }, { transaction });
    beforeList(query) {
      return { ...query, filter: { and: [query.filter ?? {}, { total: { gte: 2 } }] } };
    }
    afterList(rows) {
      return rows.map(({ id }) => ({ id }));
    }
    beforeGet(query) {
      return { ...query, fields: ['note'] };
    }
    afterGet(row, { context }) {
      row.seenBy = context.tenant;
    }
    beforeCreate(values) {
      values.total = (values.total ?? 0) + 1;
    }
    async afterCreate(row, request) {
      await this.log(`created ${row.id}`, request);
      if (row.note === 'refuse') throw new ConflictException();
      // PostgreSQL's own report of a deadlock, once.
      if (row.note === 'retry' && !request.raw.retried) {
        request.raw.retried = true;
        await Order.sequelize.query(`DO 'BEGIN RAISE deadlock_detected; END'`, {
          transaction: request.transaction,
        });
      }
    }
    beforeUpdate(values) {
      return { ...values, status: 'paid' };
    }
    afterUpdate(row) {
      return { status: row.status };
    }
    async beforeDelete(key, request) {
      await this.log(`deleting ${key.id}`, request);
    }
    async afterRestore(row, request) {
      await this.log(`restored ${row.id}`, request);
    }
    beforeAssociation(request) {
      if (request.route === 'create') request.body.quantity *= 2;
    }
    afterAssociation(result, { association }) {
      if (result?.quantity > 10) throw new ResourceError('forbidden', `Too many ${association}.`);
    }
  }

  class ItemDto {
    @IsInt() @Max(5) quantity;
  }
  class OrderDto {
    @Transform(({ value }) => value?.trim()) @MinLength(2) note;
    @IsOptional() @ValidateNested() @Type(() => ItemDto) items;
  }
  @Controller('checked')
  class CheckedController extends CrudController(Order, {
    fields: ['note', 'createdAt'],
    embed: ['items'],
    dto: { create: OrderDto, update: OrderDto },
  }) {}

  @Controller({ path: 'shops/:shop/products', version: '2' })
  class ProductsController extends CrudController(Product, { href: true }) {
    @Post('quick') create(@Body() body) {
      return { echoed: body };
    }
  }

  @Catch(ResourceError)
  class OwnFilter {
    constructor(@Inject(HttpAdapterHost) readonly host) {}
    catch(error, host) {
      const [request, response] = host.getArgs();
      const body = request.headers['x-own-errors'] ? { oops: error.code } : error.getResponse();
      this.host.httpAdapter.reply(response, body, error.status);
    }
  }

  const options = setup();
  const http = useHttp({
    ...options,
    entities,
    controllers: [OrdersController, HookedController, CheckedController, ProductsController],
    providers: [Journal, { provide: APP_FILTER, useClass: OwnFilter }],
    configure(app) {
      options.configure?.(app);
      app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI });
    },
  });
  const journal = () => http.app.get(Journal).entries.splice(0);
  const logged = () => http.column('SELECT name FROM tags ORDER BY id');
  beforeEach(() => void journal());

  test('an overridden handler keeps its route, status, guards and docs', async () => {
    const { headers } = await http.post('/api/orders', { createdBy: 'anyone' }).expect(201);
    expect([headers.location, journal()]).toEqual(['/api/orders/1', ['class', 'route']]);
    await http.post('/api/orders', {}).set('x-deny', 'route').expect(403);
    expect(await http.rows('SELECT "createdBy", tenant FROM orders')).toEqual([
      { createdBy: 'tenant a', tenant: 'a' },
    ]);

    const { paths } = SwaggerModule.createDocument(http.app.app, new DocumentBuilder().build());
    expect(paths['/api/orders'].post).toMatchObject({
      operationId: 'OrdersController_create',
      requestBody: { required: true },
      responses: { 201: expect.anything(), 422: expect.anything() },
    });
    expect(paths['/api/orders/{id}'].put).toMatchObject({
      summary: 'Update one Order',
      description: 'Our own words.',
    });
  });

  test.each(['put', 'patch'])(
    "%s runs the override's guards and parameters, each guard once",
    async (verb) => {
      await Order.create({ tenant: 'a' });
      await http[verb]('/api/orders/1', { note: 'x' }).set('x-reason', 'typo').expect(200);
      expect(journal()).toEqual(['class:clerk', 'route:clerk', 'own:clerk', 'reason typo']);
      await http[verb]('/api/orders/1', { note: 'y' }).set('x-deny', 'own').expect(403);
      expect(await http.column('SELECT note FROM orders')).toEqual(['x']);
    },
  );

  test('what guards `update` guards the writes of associations', async () => {
    await Order.create({ tenant: 'a' });
    await http.post('/api/orders/1/items', { quantity: 1 }).set('x-deny', 'route').expect(403);
    expect(journal()).toEqual(['class:clerk', 'route:clerk']);
    await http.post('/api/orders/1/items', { quantity: 1 }).set('x-deny', 'own').expect(403);
    expect(await http.rows('SELECT * FROM items')).toEqual([]);
  });

  test('added routes come before the key, and replace one with the same path', async () => {
    await Order.create({ tenant: 'a' });
    expect((await http.get('/api/orders/stats')).body).toEqual({ stats: true });
    expect((await http.get('/api/orders/meta')).body.count).toBe(1);
    expect((await http.get('/api/orders/1')).body).toMatchObject({ id: 1, overridden: true });
    expect((await http.get('/api/orders/1/items')).body).toEqual({ orderId: '1' });
    expect((await http.post('/api/v2/shops/s/products/quick', { a: 1 })).body).toEqual({ echoed: { a: 1 } });
    await http.post('/api/v2/shops/s/products', {}).expect(404);
  });

  test('URLs keep the prefix, the version and the parameters of the path', async () => {
    await Product.bulkCreate([{ name: 'pen' }, { name: 'ink' }]);
    const page = await http.get('/api/v2/shops/s/products?limit=1&fields=name');
    expect(page.body).toEqual([{ name: 'pen', href: '/api/v2/shops/s/products/1' }]);
    expect(pluck(await http.get(link(page, 'next')), 'name')).toEqual(['ink']);
  });

  test('hooks change the query, the values and the result', async () => {
    await http.post('/api/hooked', [{ note: 'x' }, { total: 1 }]).expect(201);
    expect(await http.column('SELECT total FROM orders ORDER BY id')).toEqual([1, 2]);
    expect((await http.get('/api/hooked')).body).toEqual([{ id: 2 }]);
    expect((await http.get('/api/hooked/meta')).body.count).toBe(1);
    expect((await http.get('/api/hooked/1')).body).toEqual({ note: 'x', seenBy: 'a' });
    expect((await http.put('/api/hooked/1', {})).body).toEqual({ status: 'paid' });
    await http.post('/api/hooked/1/items', { quantity: 2 }).expect(201);
    expect(await http.column('SELECT quantity FROM items')).toEqual([4]);
    await http.delete('/api/hooked/2').expect(204);
    await http.post('/api/hooked/2/restore').expect(200);
    expect(await logged()).toEqual(['created 1', 'created 2', 'deleting 2', 'restored 2']);
  });

  test('hooks share the transaction of the write', async () => {
    const refused = await http.post('/api/hooked', { note: 'refuse' }).expect(409);
    expect([refused.headers.location, refused.body.code]).toEqual([undefined, undefined]);
    await http.delete('/api/hooked/9').expect(404);
    expect([await logged(), await http.rows('SELECT * FROM orders')]).toEqual([[], []]);

    const { body } = await http.post('/api/hooked', { note: 'retry' }).expect(201);
    expect([await logged(), await http.column('SELECT total FROM orders')]).toEqual([
      [`created ${body.id}`],
      [1],
    ]);
    await http.post(`/api/hooked/${body.id}/items`, { quantity: 6 }).expect(403);
    expect(await http.rows('SELECT * FROM items')).toEqual([]);
  });

  test('a DTO checks and transforms the body', async () => {
    const refused = await http.post('/api/checked', [
      { note: ' x ', id: 7, items: [{ quantity: 6, productId: 1 }] },
    ]);
    expect(problem(refused).slice(2).sort()).toEqual([
      '/0/id',
      '/0/items/0/productId',
      '/0/items/0/quantity',
      '/0/note',
    ]);
    await http.post('/api/checked', {}).expect(422);
    await http
      .post('/api/checked', `{"items":${'['.repeat(9000)}${']'.repeat(9000)}}`)
      .type('json')
      .expect(413);

    const { body } = await http
      .post('/api/checked', { note: ' xy ', items: [{ quantity: '5' }] })
      .expect(201);
    await http.put('/api/checked/1', { ...body, items: undefined }).expect(200);
    await http.patch('/api/checked/1', {}).expect(200);
    await http.patch('/api/checked/1', { note: 'x' }).expect(422);
    expect(await http.rows('SELECT note, quantity FROM orders, items')).toEqual([
      { note: 'xy', quantity: 5 },
    ]);
  });

  test("the application's exception filter answers in its own type", async () => {
    const { body, headers } = await http.get('/api/hooked/9').set('x-own-errors', '1').expect(404);
    expect([body, headers['content-type']]).toEqual([
      { oops: 'not_found' },
      'application/json; charset=utf-8',
    ]);
    expect(problem(await http.get('/api/hooked/9'))).toEqual([404, 'not_found']);
  });

  test('@Serialize shows a route of your own as the caller may see it', async () => {
    expect(['', 'null']).toContain((await http.get('/api/orders/latest').expect(200)).text);
    await Order.create(
      { tenant: 'a', isRush: true, margin: '1.50', items: [{ quantity: 1 }] },
      { include: ['items'] },
    );
    const { body } = await http.get('/api/orders/latest');
    expect(body).toMatchObject({ rush: true, items: [{ quantity: 1 }] });
    expect([body.tenant, body.margin]).toEqual([undefined, undefined]);
    expect((await http.get('/api/orders/latest').set('x-tags', 'admin')).body.margin).toBe('1.50');
    expect((await http.get('/api/orders/page')).body).toEqual({
      nodes: [{ rush: true }],
      edges: [{ node: { rush: true }, cursor: expect.any(String) }],
      pageInfo: expect.objectContaining({ hasNextPage: false }),
    });
  });
});
