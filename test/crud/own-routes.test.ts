import { Controller, Get, Inject, Param } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import {
  CallerContext,
  CrudController,
  ListRoute,
  QueryService,
  Serialize,
} from 'nestjs-sequelize-resources';
import { context, link, pluck, problem, setups, useHttp } from './http.js';
import { controllerOf, defineShop } from './shop.js';

describe.each(setups)('%s', (_, setup) => {
  const { entities, Order, Product } = defineShop();
  const wrapping = {
    respond: ({ rows, entity, route, association }) => ({
      body: [entity.name, route, association, rows.length],
    }),
  };

  @Controller('orders')
  class OrdersController extends CrudController(Order, { href: true }) {
    @ListRoute('for/:name') forCustomer(request, @Param('name') name) {
      request.addFilter({ customer: { name }, margin: { null: false } });
      return this.list(request);
    }
  }
  @Controller('rushed')
  class RushedController extends CrudController(Order) {
    beforeList(query) {
      const sort = query.sort?.[0] === 'newest' ? ['-id'] : ['isRush', 'id'];
      return {
        ...query,
        sort,
        fields: ['id', 'isRush'],
        filter: { and: [query.filter ?? {}, { isRush: true }] },
      };
    }
  }
  @Controller('wrapped')
  class WrappedController extends CrudController(Order, { dialect: wrapping, associations: ['items'] }) {
    @ListRoute('feed') feed(request) {
      return this.list(request);
    }
  }
  const results = {
    counted: () => Order.findAndCountAll({ where: { id: 1 }, attributes: ['id', 'margin'] }),
    wrapped: async () => ({ data: await Order.findAll() }),
    mixed: async () => ({ order: await Order.findOne(), total: 3 }),
    pair: () => Order.findOrCreate({ where: { id: 1 } }),
    other: () => Product.build({ name: 'pen' }),
    number: () => Order.count(),
    map: () => new Map([['id', 1]]),
  };
  @Controller('reports')
  class ReportsController {
    constructor(@Inject(QueryService) readonly query) {}
    @Get() count(@CallerContext() context) {
      return this.query.count(Order, {}, { context }).then((count) => ({ count, context }));
    }
    @Get(':shape') @Serialize(Order) shaped(@Param('shape') shape) {
      return results[shape]();
    }
  }

  const http = useHttp({
    ...setup(),
    entities,
    keepRows: true,
    resources: {
      context: async (request) => (request.headers['x-tenant'] === 'none' ? undefined : context(request)),
    },
    controllers: [
      OrdersController,
      RushedController,
      WrappedController,
      ReportsController,
      controllerOf('counted', Order, { envelope: true, dialect: 'params' }),
    ],
  });
  beforeAll(async () => {
    await http.rows(`INSERT INTO customers (tenant, name) VALUES ('a', 'ann'), ('a', 'bob')`);
    const of = (customerId, more?) => ({ tenant: 'a', customerId, margin: '1', ...more });
    await Order.bulkCreate([
      of(1, { isRush: true }),
      of(2, { isRush: true }),
      of(1),
      of(1, { tenant: 'b' }),
      of(1, { margin: null }),
    ]);
  });

  test("a second list adds the server's filter to the list's grammar, paging and headers", async () => {
    const page = await http.get('/orders/for/ann?limit=1&sort=-id').expect('Content-Range', 'items 0-0/2');
    expect(page.body).toMatchObject([{ id: 3, href: '/orders/3' }]);
    expect(pluck(await http.get(link(page, 'next')))).toEqual([1]);
    expect(pluck(await http.get('/orders/for/ann?filter[rush]=true'))).toEqual([1]);
    await http.get('/orders/for/ann?filter[customer.name]=bob').expect(400);
  });

  test("a second list has the list's docs", () => {
    const { paths } = SwaggerModule.createDocument(http.app.app, new DocumentBuilder().build());
    const [list, own] = [paths['/orders'].get, paths['/orders/for/{name}'].get];
    expect(own.responses).toEqual(list.responses);
    expect(own.parameters.map(({ name }) => name).sort()).toEqual(
      ['name', ...list.parameters.map(({ name }) => name)].sort(),
    );
  });

  test("a hook may use a renamed field's attribute name, and a URL may not", async () => {
    await http.get('/rushed').expect(200, [
      { id: 1, rush: true },
      { id: 2, rush: true },
    ]);
    expect(pluck(await http.get('/rushed?sort=newest&filter[rush]=true'))).toEqual([2, 1]);
    expect(problem(await http.get('/rushed?filter[isRush]=true'))).toEqual([
      400,
      'invalid_query',
      '/filter/isRush',
    ]);
  });

  test('respond is told the entity and the route', async () => {
    await http
      .get('/wrapped?limit=2')
      .expect('Content-Range', 'items 0-1/4')
      .expect(200, ['Order', 'list', null, 2]);
    await http.get('/wrapped/feed').expect(200, ['Order', 'feed', null, 4]);
    await http.get('/wrapped/1/items').expect(200, ['Item', 'list', 'items', 0]);
  });

  test('`envelope` sends a list with its count', async () => {
    await http
      .get('/counted?order=-id&limit=1&params={"attributes":["id"]}')
      .expect(200, { count: 4, rows: [{ id: 5 }] });
  });

  test('@CallerContext is the context of the request, and never that of the server', async () => {
    await http
      .get('/reports')
      .set('x-tenant', 'b')
      .expect(200, { count: 1, context: { tenant: 'b' } });
    expect((await http.get('/reports').set('x-tenant', 'none')).body.count).toBeUndefined();
  });

  test('@Serialize knows findAndCountAll, and refuses a shape that it would empty', async () => {
    await http.get('/reports/counted').expect(200, { count: 1, rows: [{ id: 1 }] });
    for (const shape of Object.keys(results).slice(1)) {
      const { status, body } = await http.get(`/reports/${shape}`);
      expect([shape, status, body.detail]).toEqual([
        shape,
        500,
        expect.stringContaining('@Serialize(Order)'),
      ]);
    }
  });
});
