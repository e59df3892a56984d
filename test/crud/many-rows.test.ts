import { Controller } from '@nestjs/common';
import { Transform, Type } from 'class-transformer';
import { Allow, IsInt, Max, ValidateNested } from 'class-validator';
import { CrudController } from 'nestjs-sequelize-resources';
import { platforms, pluck, problem, useHttp } from './http.js';
import { controllerOf, defineShop } from './shop.js';

class ItemDto {
  @Type(() => Number) @IsInt() @Max(5) quantity;
}
class OrderDto {
  @IsInt() @Max(50) total;
  @ValidateNested() @Type(() => ItemDto) items;
}
class CentsDto {
  @Transform(({ value }) => value * 100) @Allow() total;
}

describe.each(platforms)('%s', (_, platform) => {
  const { entities, Order } = defineShop();
  const routes = { aggregate: true, updateMany: true, deleteMany: true, purge: true, restore: true };

  @Controller('open')
  class OpenOrders extends CrudController(Order, { routes }) {
    beforeList(query, request) {
      request.addFilter({ status: 'open' });
      return { ...query, sort: ['-createdAt'], limit: 0 };
    }
    beforeUpdate(values, { handler }) {
      return { ...values, note: handler };
    }
  }
  const http = useHttp({
    ...platform(),
    entities,
    controllers: [
      OpenOrders,
      controllerOf('orders', Order, { routes, include: ['items'], pageSize: { max: 2 } }),
      controllerOf('admin', Order, { routes, dialect: 'react-admin' }),
      controllerOf('checked', Order, {
        routes,
        dto: { update: OrderDto },
        associations: { items: { dto: { update: ItemDto } } },
      }),
      controllerOf('cents', Order, { dto: { update: CentsDto } }),
    ],
  });
  beforeEach(() =>
    Order.bulkCreate(
      [
        { tenant: 'a', status: 'open', total: 10, isRush: true, items: [{ quantity: 1 }, { quantity: 2 }] },
        { tenant: 'a', status: 'paid', total: 20, items: [{ quantity: 4 }] },
        { tenant: 'a', status: 'paid', total: 40 },
        { tenant: 'b', status: 'paid', total: 80 },
      ],
      { include: ['items'] },
    ),
  );
  const totals = () => http.column('SELECT total FROM orders WHERE "deletedAt" IS NULL ORDER BY id');

  describe('aggregate', () => {
    test('takes its parts as JSON or in brackets, and agrees with SQL', async () => {
      const expected = await http.rows(`
        SELECT status, count(*)::int AS orders, sum(total)::int AS revenue FROM orders
        WHERE tenant = 'a' GROUP BY status ORDER BY revenue DESC`);
      const aggregates = JSON.stringify({ orders: { count: true }, revenue: { sum: 'total' } });
      for (const path of [
        `/orders/aggregate?groupBy={"status":"status"}&aggregates=${aggregates}&sort=-revenue`,
        '/orders/aggregate?groupBy[status]=status&aggregates[orders][count]=true&aggregates[revenue][sum]=total&sort=-revenue',
        `/admin/aggregate?groupBy=status&aggregates=${aggregates}&sort=["revenue","DESC"]`,
      ]) {
        const { body } = await http.get(path).expect(200);
        expect(body.map((row) => ({ ...row, revenue: Number(row.revenue) }))).toEqual(expected);
      }
      const count = 'aggregates[n][count]=true';
      await http
        .get(`/orders/aggregate?${count}&groupBy=status&having[n][gte]=2`)
        .expect(200, [{ status: 'paid', n: 2 }]);
      await http.get(`/orders/aggregate?${count}&filter[rush]=true`).expect(200, [{ n: 1 }]);
      await http.get(`/open/aggregate?${count}`).expect(200, [{ n: 1 }]);
    });

    test('keeps to field rules and the reachable relations, and never drops groups in silence', async () => {
      for (const query of [
        'aggregates[m][sum]=margin',
        'aggregates[n][count]=tags',
        'aggregates[n][count]=true&groupBy=tenant',
        'aggregates[n][count]=true&q=x',
      ])
        await http.get(`/orders/aggregate?${query}`).expect(400);
      const byTotal = '/orders/aggregate?groupBy=total&aggregates[n][count]=true&sort=total';
      expect(problem(await http.get(byTotal))).toEqual([413, 'limit_exceeded', '/limit']);
      expect(pluck(await http.get(`${byTotal}&limit=2&offset=2`), 'total')).toEqual([40]);
    });

    test('`aggregates` adds totals to rows, which a write to the same URL passes over', async () => {
      const query = 'aggregates[largest][max]=items.quantity';
      expect(pluck(await http.get(`/orders?${query}&sort=largest`), 'largest')).toEqual([2, 4]);
      const { body } = await http.get(`/orders/1?${query}`).expect(200);
      await http.put(`/orders/1?${query}`, body).expect(200, body);
    });
  });

  describe('updateMany and deleteMany', () => {
    test("reach the matching rows of the caller's own", async () => {
      await http.patch('/orders?filter[status]=paid', { total: { increment: 1 } }).expect(200, { count: 2 });
      await http.patch('/open?filter[total][gt]=0', { total: 5 }).expect(200, { count: 1 });
      expect(await totals()).toEqual([5, 21, 41, 80]);
      expect(await http.column('SELECT note FROM orders WHERE note IS NOT NULL')).toEqual(['updateMany']);
      await http.delete('/admin?filter={"id":[2,4]}').expect(200, { count: 1 });
      await http.delete('/open?filter[total][gt]=0').expect(200, { count: 1 });
      expect(await totals()).toEqual([41, 80]);
    });

    test('refuse a request without a filter, or with a page', async () => {
      for (const query of [
        '',
        'filter=',
        'filter={}',
        'filter={"and":[]}',
        'filter={"or":[{}]}',
        'filter[id][nin]=',
        'filter[id][gt]=0&limit=1',
        'filter[margin][null]=true',
      ]) {
        for (const path of [`/orders?${query}`, `/open?${query}`])
          expect([
            query,
            (await http.delete(path)).status,
            (await http.patch(path, { total: 0 })).status,
          ]).toEqual([query, 400, 400]);
      }
      await http.patch('/orders?filter[id]=1', [{ total: 0 }]).expect(422);
      expect(await totals()).toEqual([10, 20, 40, 80]);
    });
  });

  test('the bin shows, restores and purges', async () => {
    await http.delete('/orders?filter[status]=paid').expect(200);
    expect(pluck(await http.get('/orders?deleted=only'))).toEqual([2, 3]);
    expect((await http.get('/orders/meta?deleted=include')).body.count).toBe(3);
    await http.get('/orders?deleted=true').expect(400);
    await http.post('/orders/3/restore').expect(200);
    await http.delete('/orders/2/purge').expect(204);
    await http.delete('/orders/4/purge').expect(404);
    expect(await http.column('SELECT id FROM orders ORDER BY id')).toEqual([1, 3, 4]);
    expect(await http.column('SELECT quantity FROM items ORDER BY id')).toEqual([1, 2]);
  });

  describe('increment', () => {
    const quantities = () => http.column('SELECT quantity FROM items ORDER BY id');
    const items = (increment) => ({ items: [{ id: 1 }, { id: 2, quantity: { increment } }] });

    test('passes a DTO and a form', async () => {
      await http.patch('/checked/1', { total: { increment: -1 }, ...items(2) }).expect(200);
      await http.patch('/checked/1').type('form').send('total[increment]=-2').expect(200);
      await http.patch('/checked/1/items/1').type('form').send('quantity[increment]=1').expect(200);
      expect([(await totals())[0], await quantities()]).toEqual([7, [2, 4, 4]]);
    });

    test("cannot get round a DTO's rules or its transforms", async () => {
      expect(problem(await http.patch('/checked/1', items(4)))).toEqual([
        422,
        'validation_failed',
        '/items/1/quantity',
      ]);
      await http.patch('/checked/1/items/2', { quantity: { increment: 4 } }).expect(422);
      await http.patch('/checked?filter[status]=paid', { total: { increment: 11 } }).expect(422);
      await http.patch('/cents/1', { total: { increment: 1 } }).expect(422);
      expect([await totals(), await quantities()]).toEqual([
        [10, 20, 40, 80],
        [1, 2, 4],
      ]);
    });
  });
});
